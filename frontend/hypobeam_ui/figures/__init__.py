"""Every plot, for pages and reports alike. A figure is a function that draws on a `Plot`, which writes plain SVG."""
