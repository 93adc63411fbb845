"""The report page. Python chooses and packs its data; the scripts in `static/` draw it."""
