"""The small tables that users type or save: of stimuli, and of events."""
