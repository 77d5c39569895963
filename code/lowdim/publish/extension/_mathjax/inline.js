// A formula in a sentence keeps the punctuation that touches it, and a long one may break after a
// relation or an operation, as in TeX.

const SHORTEST_BROKEN = 14; // glyphs in a formula
const SHORTEST_PIECE = 4;
const LONGEST_PIECE = 16; // beyond this, a break inside brackets will do

// Move into `formula`, whose own line never breaks, the text that no space separates from it.
function keepPunctuation(formula) {
  const beside = (side) => {
    let edge = formula;
    while (!edge[side] && edge.parentElement.matches("em, strong")) edge = edge.parentElement;
    return edge[side] instanceof Text ? edge[side] : { data: "" };
  };
  const [before, after] = [beside("previousSibling"), beside("nextSibling")];
  const opening = before.data.match(/\S+$/)?.[0];
  if (opening) {
    before.data = before.data.slice(0, -opening.length);
    formula.prepend(opening);
  }
  const closing = after.data.match(/^\S+/)?.[0];
  if (closing) {
    after.data = after.data.slice(closing.length);
    formula.append(closing);
  }
  // In "k = 2", the number may be a computed one that follows the formula.
  if (after.data === " " && after.nextSibling?.matches?.(".pasted-text") && !closing) {
    formula.append(after, after.nextSibling);
  }
}

function allowBreaks(math) {
  let left = glyphs(math);
  if (left < SHORTEST_BROKEN) return;
  const atoms = withDepths([...math.children].map((element) => ({ element })));
  let piece = 0;
  atoms.forEach(({ element, role, depth }, place) => {
    piece += glyphs(element);
    left -= glyphs(element);
    const sign = role === "binary" && (place === 0 || ["relation", "open", "comma"].includes(atoms[place - 1].role));
    const fair = ["relation", "binary"].includes(role) && !sign;
    const allowed = piece >= LONGEST_PIECE ? fair || role === "comma" : fair && depth === 0;
    if (allowed && piece >= SHORTEST_PIECE && left >= SHORTEST_PIECE) {
      element.after(document.createElement("mjx-break"));
      math.classList.add("breakable");
      piece = 0;
    }
  });
}

function fitInline(container) {
  if (container.parentElement.matches("span.math")) keepPunctuation(container.parentElement);
  allowBreaks(container.querySelector("mjx-math"));
}
