// Fits each displayed formula to its column. One that is a little too wide is set smaller, and a
// wider one is broken into lines, which are copies of its typeset atoms. Lengths are in ems.

const SMALLEST = 0.9; // of the usual size
const QUAD = 0.9; // a space at least this wide separates two statements
const WIDEST_GAP = 1.5;
const INDENT = 1;
const COST = { line: 10, gap: 0, relation: 3, comma: 6, binary: 7, factor: 22, bracket: 14, ragged: 6, overflow: 500 };

// The atoms of a row or a cell. A \left ... \right pair is opened up, and spaces are left out.
const atomsIn = (parent) =>
  [...parent.children].flatMap((child) => {
    if (child.localName === "mjx-mrow") return atomsIn(child);
    return child.querySelector("mjx-c") ? [child] : [];
  });

// The rows of `aligned` or `gathered`, or else the formula's one row, as lists of cells.
function rowsOf(cells) {
  const atoms = cells.flat();
  if (atoms.length !== 1 || atoms[0].localName !== "mjx-mtable") return atoms.length ? [cells] : [];
  const rows = [...atoms[0].querySelector("mjx-itable").children];
  return rows.flatMap((row) => rowsOf([...row.children].map(atomsIn)));
}

// Each atom of a row with its width and the space before it.
function measureRow(cells, em) {
  let previous;
  const atoms = cells.flatMap((cell, column) =>
    cell.map((element, place) => {
      const box = element.getBoundingClientRect();
      let gap = previous ? Math.min((box.left - previous.right) / em, WIDEST_GAP) : 0;
      if (previous && place === 0 && column % 2 === 0) gap = WIDEST_GAP; // the next pair of columns
      previous = box;
      return { element, gap, width: box.width / em };
    }),
  );
  return withDepths(atoms);
}

// What it costs to begin a line with `atom`.
function breakCost(before, atom) {
  const nested = COST.bracket * atom.depth;
  if (["close", "comma"].includes(atom.role)) return Infinity;
  if (atom.gap >= QUAD) return COST.gap + nested;
  if (before.role === "comma") return COST.comma + nested;
  if (["relation", "binary", "open", "operator"].includes(before.role)) return Infinity;
  if (["relation", "binary"].includes(atom.role)) return COST[atom.role] + nested;
  const factor = before.role === "close" || atom.role === "operator" || atom.element.localName === "mjx-mfrac";
  return factor && atom.gap >= 0 && glyphs(atom.element) > 1 ? COST.factor + nested : Infinity;
}

// How far a line that begins with `atom` is set in. A row of a table keeps its later lines under it.
function indentOf(atom, first, inTable) {
  if (atom.role === "relation") return INDENT * (1 + Math.min(atom.depth, 1));
  if (first) return atom.role === "binary" ? 2 * INDENT : 0;
  if (atom.gap >= QUAD && atom.depth === 0) return inTable ? INDENT : 0;
  return 2 * INDENT;
}

// The cheapest way to set a row in lines of at most `room`.
function breakRow(atoms, room, inTable) {
  const best = [{ cost: 0, lines: [] }];
  for (let end = 1; end <= atoms.length; end++) {
    best[end] = { cost: Infinity };
    let width = 0;
    let gaps = 0; // the separate statements that would share this line
    for (let start = end - 1; start >= 0; start--) {
      const next = start + 1 < end ? atoms[start + 1] : { gap: 0 };
      width += atoms[start].width + next.gap;
      gaps += next.gap >= QUAD;
      const indent = Math.min(indentOf(atoms[start], start === 0, inTable), Math.max(0, room - width));
      const spare = (room - width) / room;
      const cost =
        best[start].cost + COST.line + (start ? breakCost(atoms[start - 1], atoms[start]) : 0) +
        (gaps && start && atoms[start].gap < QUAD ? COST.line : 0) +
        (spare < 0 ? COST.overflow * (1 - spare) : COST.ragged * spare ** 2);
      if (cost < best[end].cost) best[end] = { cost, lines: [...best[start].lines, { indent, atoms: atoms.slice(start, end) }] };
    }
  }
  return best.at(-1).lines;
}

function lineOf({ indent, atoms }) {
  const line = document.createElement("mjx-broken-line");
  atoms.forEach((atom, place) => {
    const copy = line.appendChild(atom.element.cloneNode(true));
    copy.style.marginLeft = `${(place ? atom.gap : indent).toFixed(3)}em`;
  });
  return line;
}

const wholeOf = (container) => container.querySelector(":scope > mjx-math:not(.broken)");

function restore(container) {
  container.querySelector(":scope > mjx-math.broken")?.remove();
  container.classList.remove("has-broken");
  container.style.removeProperty("--fit");
}

// Measure a display, and return the change that makes it fit, if it needs one.
function planFit(container) {
  const whole = wholeOf(container);
  const available = container.parentElement.clientWidth - 2;
  const scale = available / whole.getBoundingClientRect().width;
  if (available <= 0 || scale >= 1) return null;
  const shrink = (to) => container.style.setProperty("--fit", to);
  if (scale >= SMALLEST) return () => shrink(scale * 0.995);

  const em = parseFloat(getComputedStyle(whole).fontSize);
  const rows = rowsOf([atomsIn(whole)]).map((cells) => measureRow(cells, em));
  const lines = rows.flatMap((atoms) => breakRow(atoms, available / em / SMALLEST - 0.2, rows.length > 1));
  const widthOf = (line) => line.atoms.reduce((sum, atom, place) => sum + atom.width + (place ? atom.gap : line.indent), 0.1);
  const widest = Math.max(...lines.map(widthOf));
  return () => {
    const broken = whole.cloneNode(false);
    broken.classList.add("broken");
    broken.classList.toggle("centred", rows.length === 1 && lines.every((line) => line.indent === 0 && (line === lines[0] || line.atoms[0].gap >= QUAD)));
    broken.append(...lines.map(lineOf));
    whole.after(broken);
    container.classList.add("has-broken");
    shrink(Math.max(SMALLEST, Math.min(1, available / em / widest)));
  };
}

const fittedWidths = new WeakMap();

// All are measured before any is changed, so that the page is laid out once.
function refit(containers) {
  const stale = containers.filter((container) => fittedWidths.get(container) !== container.parentElement.clientWidth);
  stale.forEach(restore);
  for (const container of stale) fittedWidths.set(container, container.parentElement.clientWidth);
  for (const change of stale.map(planFit)) change?.();
}

// A column changes width with the window, and when a fold brings it into view. The fitting waits
// for the next frame, since an observer must not resize what it observes.
const columns = new ResizeObserver((entries) =>
  requestAnimationFrame(() => refit(entries.flatMap(({ target }) => [...target.querySelectorAll(":scope > mjx-container[display]")]))),
);

function fitDisplays(containers) {
  refit(containers);
  for (const container of containers) columns.observe(container.parentElement);
}
