// Adds the fitting of formulas to MathJax's own steps, so that whatever it typesets is fitted.

const seen = new WeakSet();
const isNew = (thing) => Boolean(thing) && !seen.has(thing) && Boolean(seen.add(thing));

function mark(formulas) {
  formulas.map(({ root }) => root).filter(isNew).forEach(markRoles);
}

function fit(formulas) {
  const containers = formulas.map(({ typesetRoot }) => typesetRoot).filter((container) => container?.isConnected && isNew(container));
  containers.filter((container) => !container.hasAttribute("display")).forEach(fitInline);
  fitDisplays(containers.filter((container) => container.hasAttribute("display")));
}

const step = (order, action) => [order, (page) => action([...page.math]), (formula) => action([formula])];

const config = (window.MathJax ??= {});
config.loader = { paths: { mathjax: new URL(".", document.currentScript.src).href.slice(0, -1) } };
// The style sheet sets the size, which then does not depend on what was visible or loaded.
config.chtml = { matchFontHeight: false, ...config.chtml };
config.options = {
  ...config.options,
  // MathJax has parsed a formula at step 20, typesets it at 150 and puts it on the page at 200.
  renderActions: { mark: step(100, mark), fit: step(210, fit) },
};
