# make figures: the pictures of the manual, from the scripts and the tutorial that draw them.
.PHONY: figures

DRAWN = $(BUILD)/figures
DRAWING_SCRIPTS = $(shell grep -l '\.png"' scripts/*.lua)
# A picture takes the first of these boxes in which it has fewer bytes than MOST_BYTES.
BOXES = 780x600 720x540 640x480 560x420 480x360
MOST_BYTES = 25000
PALETTE = +dither -colors 32 -strip -quality 90

figures: all
	@command -v gnuplot >/dev/null && command -v gm >/dev/null || { echo "gnuplot or" \
	  "GraphicsMagick is missing. On Debian, run: make setup figures" >&2; exit 1; }
	@rm -rf '$(DRAWN)' && mkdir -p '$(DRAWN)/small'
	@sed -n '/^```lua/,/^```/{/^```/!p;}' docs/tutorial.md >'$(DRAWN)/tutorial.lua'
	@cp $(DRAWING_SCRIPTS) '$(DRAWN)'
	@cd '$(DRAWN)' && for script in *.lua; do \
	  echo "  $$script"; ../liestep $$script >/dev/null || exit; done
	@cd '$(DRAWN)' && for picture in *.png; do for box in $(BOXES); do \
	  gm convert $$picture -resize "$$box>" $(PALETTE) small/$$picture || exit; \
	  if [ $$(wc -c <small/$$picture) -lt $(MOST_BYTES) ]; then break; fi; done; done
	@rm -f docs/figures/*.png && cp '$(DRAWN)'/small/*.png docs/figures
