"""The plots of the analyst's pages, as SVG that takes its look from figures.css."""
