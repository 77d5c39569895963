// A typeset formula as a row of atoms, between which a line may break. An atom is what TeX would
// keep whole: a symbol with its scripts, a fraction, a root, a matrix or a group in braces.

// Note the class that TeX gives each operator and bracket. MathJax copies it to the page.
function markRoles(root) {
  const { REL, BIN, OPEN, CLOSE, PUNCT, OP } = MathJax._.core.MmlTree.MmlNode.TEXCLASS;
  const roles = { [REL]: "relation", [BIN]: "binary", [OPEN]: "open", [CLOSE]: "close", [PUNCT]: "comma", [OP]: "operator" };
  const roleOf = (node) => {
    if (/^m(sub|sup|under|over)/.test(node.kind)) return roleOf(node.childNodes[0]);
    return ["mo", "mi", "TeXAtom"].includes(node.kind) ? roles[node.texClass] : undefined;
  };
  root.walkTree((node) => {
    const role = roleOf(node);
    if (role) node.attributes.set("data-role", role);
  });
}

const glyphs = (element) => element.querySelectorAll("mjx-c").length;

// Give each atom the number of brackets that are open before it.
function withDepths(atoms) {
  let depth = 0;
  return atoms.map((atom) => {
    const role = atom.element.dataset.role;
    const placed = { ...atom, role, depth };
    depth = Math.max(0, depth + (role === "open") - (role === "close"));
    return placed;
  });
}
