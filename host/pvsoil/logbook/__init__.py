"""A station's record as its operators have corrected it: the log, the settings' history, imports and names.

Raw records and events are never changed. Each correction is an entry of its own, which can be retracted in turn.
"""
