"""What any CPython station shares with the host: the settings file, the broker, the state folder, the program."""
