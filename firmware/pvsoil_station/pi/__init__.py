"""The Adafruit drivers and GPIO, on a Raspberry Pi or over the emulator."""
