// Notes on each formula, table and listing that is wider than its box which sides are out of view.
// The style sheet draws the cue.
(() => {
  const SCROLLERS = "mjx-container[display], .pst-scrollable-table-container, .bd-article pre";

  function note(box, { scrollLeft, scrollWidth, clientWidth }) {
    const hidden = { left: scrollLeft, right: scrollWidth - clientWidth - scrollLeft };
    const sides = Object.keys(hidden).filter((side) => hidden[side] > 1).join(" ");
    if (sides === (box.dataset.more ?? "")) return;
    if (sides) box.dataset.more = sides;
    else delete box.dataset.more;
    box.tabIndex = sides ? 0 : -1; // so that the arrow keys can scroll it
  }

  let due = false;
  function survey() {
    if (due) return;
    due = true;
    requestAnimationFrame(() => {
      due = false;
      const boxes = [...document.querySelectorAll(SCROLLERS)];
      const sizes = boxes.map(({ scrollLeft, scrollWidth, clientWidth }) => ({ scrollLeft, scrollWidth, clientWidth }));
      boxes.forEach((box, place) => note(box, sizes[place]));
    });
  }

  new ResizeObserver(survey).observe(document.body);
  document.fonts.addEventListener("loadingdone", survey);
  new MutationObserver(survey).observe(document.body, { childList: true, subtree: true, attributeFilter: ["open"] });
  document.addEventListener("scroll", ({ target }) => target.matches?.(SCROLLERS) && note(target, target), true);
})();
