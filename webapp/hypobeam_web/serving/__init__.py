"""Starts and watches the processes of the app: broker, web server and worker."""
