"""The errors that Hypobeam raises on purpose."""


class InputError(ValueError):
    """Something the user gave cannot be used. The message names the file, the place in it and the cure."""


class NotLocatedError(Exception):
    """A method cannot place this event. The message becomes the rejected event's reason."""
