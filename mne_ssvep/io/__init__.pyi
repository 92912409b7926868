from .export import write_table as write_table
from .files.reading import read_raw as read_raw
from .tables.stimuli import read_stimuli as read_stimuli
from .trials.reading import read_trials as read_trials
