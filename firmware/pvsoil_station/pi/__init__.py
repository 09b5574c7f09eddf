"""CPython adapters: Adafruit drivers, paho-mqtt, GPIO, systemd and TOML."""
