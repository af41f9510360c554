"""The viewer's page and socket: who may see what, and the relay to the child process that builds the scene."""
