// Sphinx's weights for search results, changed so that the chapters come first for a phrase and the
// API reference for a name from the library.
var Scorer = {
  objNameMatch: 20,
  objPartialMatch: -2,
  objPrio: { 0: 0, 1: 0, 2: -5 },
  objPrioDefault: 0,
  title: 15,
  partialTitle: 7,
  term: 5,
  partialTerm: 2,

  score: ([page, title, anchor, description, score]) => {
    const query = (new URLSearchParams(location.search).get("q") ?? "").trim().toLowerCase();
    if (description?.startsWith("Python ")) {
      return `.${title.toLowerCase()}`.endsWith(`.${query}`) ? score : Math.min(score, 4);
    }
    // These pages repeat the words of all the others.
    const isList = /\/(reference\/(theorems|gallery|status)|guide\/api\/.*|bibliography)$/.test(page);
    if (isList && !title.toLowerCase().includes(query)) return score / 10;
    const inTitle = query.split(/\s+/).every((word) => title.toLowerCase().includes(word));
    return inTitle ? score + 10 : score;
  },
};
