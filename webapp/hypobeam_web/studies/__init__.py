"""What a page needs computed: a worker does it, and the job's result is kept for whoever asks next."""
