// Finishes Sphinx's search results: one for each page, with a plain title and a passage of prose.
// A query that is the id of a figure, a table or a statement leads straight to it.
addEventListener("DOMContentLoaded", () => {
  const LENGTH = 240, LEAD = 70;
  const query = (new URLSearchParams(location.search).get("q") ?? "").trim().toLowerCase();
  const words = query.match(/[\p{L}\p{N}]{2,}/gu) ?? [];
  // Without its ending, "matrices" also finds "matrix".
  const stems = words.map((word) => (word.length > 5 ? word.slice(0, Math.max(5, word.length - 3)) : word));
  const anyStem = new RegExp(`((?<![\\p{L}\\p{N}])(?:${stems.join("|") || "$^"})[\\p{L}\\p{N}]*)`, "iu");
  const element = (tag, properties) => Object.assign(document.createElement(tag), properties);

  const fit = (text) => {
    const lower = text.toLowerCase();
    return stems.filter((stem) => lower.includes(stem)).length + lower.includes(query);
  };

  const passage = (paragraphs) => {
    const text = paragraphs.reduce((best, next) => (fit(next) > fit(best) ? next : best));
    const phrase = text.toLowerCase().indexOf(query);
    const hit = phrase < 0 ? Math.max(text.search(anyStem), 0) : phrase;
    const stop = text.lastIndexOf(". ", hit);
    const sentence = stop < 0 ? 0 : stop + 2;
    const start = hit - sentence < LENGTH - LEAD ? sentence : text.indexOf(" ", hit - LEAD) + 1;
    const end = text.indexOf(" ", start + LENGTH);
    const quoted = (start > sentence ? "… " : "") + (end < 0 ? text.slice(start) : `${text.slice(start, end)} …`);
    const context = element("p", { className: "context" });
    const marked = (part, at) => (at % 2 ? element("span", { className: "highlighted", textContent: part }) : part);
    context.append(...quoted.split(anyStem).map(marked));
    return context;
  };

  const seen = new Set();
  const finish = (item) => {
    const link = item.querySelector("a");
    const [address, anchor] = link.getAttribute("href").split("#");
    const page = BOOK_PROSE.pages[address];
    if (!page || anchor?.startsWith("lowdim.")) return; // a name in the API reference
    if (seen.has(address)) return item.remove();
    seen.add(address);
    const section = page.sections[anchor];
    const isPart = section && !page.title.endsWith(section.title);
    link.textContent = isPart ? `${page.title} › ${section.title}` : page.title;
    const prose = isPart && section.prose.length ? section.prose : Object.values(page.sections).flatMap((each) => each.prose);
    item.replaceChildren(link, ...(prose.length ? [passage(prose)] : []));
  };

  const results = document.getElementById("search-results");
  const id = query.replace(/^lowdim:/, "");
  if (Object.hasOwn(BOOK_PROSE.ids, id)) {
    const [address, name] = BOOK_PROSE.ids[id];
    const line = element("p", { id: "found-by-id" });
    const link = element("a", { href: `${address}#${id}`, textContent: name });
    line.append(`In this version, “${id}” is `, link, `, in ${BOOK_PROSE.pages[address].title}.`);
    results.before(line);
  }
  const finishNew = () => {
    for (const item of results.querySelectorAll("ul.search > li:not(.finished)")) {
      item.classList.add("finished");
      finish(item);
    }
    const status = results.querySelector(".search-summary");
    const count = String(results.querySelectorAll("ul.search > li").length);
    if (status?.textContent.match(/\d+/)?.every((shown) => shown !== count)) {
      status.textContent = status.textContent.replace(/\d+/, count);
    }
  };
  finishNew();
  new MutationObserver(finishNew).observe(results, { childList: true, subtree: true });
});
