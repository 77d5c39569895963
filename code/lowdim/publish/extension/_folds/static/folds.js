// Opens the folds around whatever a link leads to: a check, or the code of a figure.
(() => {
  const unfold = (hash) => {
    const target = document.getElementById(decodeURIComponent(hash.slice(1)));
    if (!target?.closest("details, .toggle-hidden")) return;
    for (let fold = target; (fold = fold.parentElement); ) {
      if (fold.tagName === "DETAILS") fold.open = true;
      if (fold.classList.contains("toggle-hidden")) fold.querySelector(".admonition-title")?.click();
    }
    (target.closest("details.on-request") ?? target).scrollIntoView({ block: "nearest" });
  };
  addEventListener("hashchange", () => unfold(location.hash));
  addEventListener("load", () => unfold(location.hash));
  // Following the same link twice does not change the address.
  addEventListener("click", ({ target }) => {
    const link = target.closest?.('a[href^="#"]');
    if (link) unfold(link.hash);
  });
})();
