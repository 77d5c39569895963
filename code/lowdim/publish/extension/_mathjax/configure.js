// Adds the fitting of formulas to MathJax's own steps, so that whatever it typesets is fitted.

const [marked, fitted] = [new WeakSet(), new WeakSet()];
const step = (order, action) => [order, (page) => [...page.math].forEach(action), action];

function mark({ root }) {
  if (!root || marked.has(root)) return;
  marked.add(root);
  markRoles(root);
}

function fit({ typesetRoot: container, display }) {
  if (!container?.isConnected || fitted.has(container)) return;
  fitted.add(container);
  (display ? fitDisplay : fitInline)(container);
}

const config = (window.MathJax ??= {});
config.loader = { paths: { mathjax: new URL(".", document.currentScript.src).href.slice(0, -1) } };
// The style sheet sets the size, which then does not depend on what was visible or loaded.
config.chtml = { matchFontHeight: false, ...config.chtml };
config.options = {
  ...config.options,
  // MathJax has parsed a formula at step 20, typesets it at 150 and puts it on the page at 200.
  renderActions: { mark: step(100, mark), fit: step(210, fit) },
};
