// What a reader would see wrong on the open page. Each function returns a list of faults.
window.inspect = (() => {
  const all = (selector) => [...document.querySelectorAll(selector)];
  const name = (e) => `<${e.localName} class="${e.className}"> in #${e.closest("[id]")?.id}`;

  const luminance = (colour) => {
    const linear = (v) => (v <= 10 ? v / 3294 : ((v / 255 + 0.055) / 1.055) ** 2.4);
    const [r, g, b] = colour.match(/[\d.]+/g).map(linear);
    return 0.2126 * r + 0.7152 * g + 0.0722 * b;
  };
  const behind = (e) => {
    const colour = getComputedStyle(e).backgroundColor;
    return colour.startsWith("rgb(") || !e.parentElement ? colour : behind(e.parentElement);
  };
  const contrast = (a, b) => {
    const [low, high] = [luminance(a), luminance(b)].sort((x, y) => x - y);
    return (high + 0.05) / (low + 0.05);
  };

  const frame = () => new Promise(requestAnimationFrame);
  const shown = (selector) => all(selector).filter((e) => e.checkVisibility());
  const overflows = (e) => e.scrollWidth > e.clientWidth + 1;
  const symbols = (e) => [...e.querySelectorAll("mjx-c")].map((c) => c.className).join();
  const displays = () => shown("article div.math > mjx-container");
  const boxOf = (node, from, to) => {
    const range = new Range();
    range.setStart(node, from);
    range.setEnd(node, to);
    return range.getBoundingClientRect();
  };

  return {
    // A change of width is seen in one frame, the formulas fitted in the next and the cues set in a third.
    async fitted() {
      for (let count = 0; count < 4; count++) await frame();
    },
    async settle() {
      await window.MathJax?.startup?.promise;
      for (const folded of all("article details")) folded.open = true;
      for (const folded of all("article .toggle-hidden")) folded.classList.remove("toggle-hidden");
      await new Promise((done) => setTimeout(done));
      await window.MathJax?.startup?.promise;
      for (const explorer of all(".explorer")) {
        explorer.scrollIntoView({ behavior: "instant" });
        while (explorer.ariaBusy) await new Promise((done) => setTimeout(done, 50));
      }
      for (const image of all("img")) image.loading = "eager";
      await Promise.allSettled(all("img").map((image) => image.decode()));
      await document.fonts.ready;
      await this.fitted();
    },
    tex: () => [
      ...all("mjx-merror").map((e) => e.textContent || e.dataset.mjxError),
      ...all('mjx-math [style*="color: red"]').map((e) => `unknown macro in ${name(e.closest(".math"))}`),
      ...all("article .math")
        .filter((e) => !e.querySelector("mjx-container"))
        .map((e) => `not typeset: ${e.textContent}`),
    ],
    images: () => [
      ...all("article img")
        .filter((e) => e.alt.trim().split(/\s+/).length < 3)
        .map((e) => `no alt text: ${name(e)}`),
      ...all("img[src]").filter((e) => !e.naturalWidth).map((e) => `did not load: ${name(e)}`),
    ],
    sideways() {
      const root = document.documentElement;
      if (root.scrollWidth <= root.clientWidth) return [];
      const wide = all("article *").filter((e) => e.getBoundingClientRect().right > innerWidth);
      return [`${root.scrollWidth} px in a window of ${root.clientWidth}: ${wide.slice(0, 2).map(name)}`];
    },
    displays: () => ({ all: displays().length, wide: displays().filter(overflows).length }),
    cues: () =>
      shown("article :is(mjx-container[display], .pst-scrollable-table-container, pre)")
        .filter((e) => overflows(e) && !getComputedStyle(e, "::after").content.includes("scroll"))
        .map((e) => `scrolls without a cue: ${name(e)}`),
    // What is shown of a display is all of it, in its order, and clear of its number.
    formulas: () =>
      displays().flatMap((e) => {
        const [whole, broken = whole] = e.querySelectorAll(":scope > mjx-math");
        const [box, number] = [e, e.parentElement.querySelector(".eqno")].map((part) => part?.getBoundingClientRect());
        return [
          ...(symbols(broken) === symbols(whole) && broken.checkVisibility() ? [] : [`lost symbols: ${name(e)}`]),
          ...(number && number.left < box.right - 1 && number.top < box.bottom - 1 ? [`under its number: ${name(e)}`] : []),
        ];
      }),
    // Punctuation that touches a formula is on the line where the formula ends.
    stranded: () =>
      shown("article span.math").flatMap((e) => {
        const last = e.querySelector("mjx-math")?.lastElementChild;
        const text = e.querySelector("mjx-container")?.nextSibling ?? e.nextSibling;
        if (!last || !(text instanceof Text) || !/^[,.;:)?-]/.test(text.data)) return [];
        const apart = boxOf(text, 0, 1).left < last.getBoundingClientRect().right - 6;
        return apart ? [`"${text.data[0]}" is stranded after ${name(e)}`] : [];
      }),
    faces() {
      const loaded = [...document.fonts].filter((face) => face.status === "loaded").map((face) => face.family.replaceAll('"', ""));
      const first = (e) => getComputedStyle(e).fontFamily.split(",")[0].replaceAll('"', "");
      return [
        ...shown("article :is(h1, section > p, figcaption, pre)")
          .filter((e) => e.textContent.trim() && !loaded.includes(first(e)))
          .map((e) => `${first(e)} is not a face of the site: ${name(e)}`),
        ...all('i[class*="fa-"]')
          .filter((e) => !getComputedStyle(e).getPropertyValue("--icon"))
          .map((e) => `no icon: ${name(e)}`),
      ];
    },
    files: () => [location.href, ...performance.getEntriesByType("resource").map((entry) => entry.name)],
    // Figures are drawn in black on white. One that is inverted keeps that contrast.
    dark() {
      document.documentElement.dataset.theme = "dark";
      return [
        ...all("article figure img")
          .filter((e) => contrast("rgb(0, 0, 0)", behind(e)) < 7)
          .map((e) => `dark ground: ${name(e)}`),
        ...all("article figcaption p, article caption, article :is(.proof, .exercise, blockquote.claim) :is(p, a, .caption-number)")
          .filter((e) => contrast(getComputedStyle(e).color, behind(e)) < 4.5)
          .map((e) => `faint text: ${name(e)}`),
      ];
    },
    ids: () => all("[id]").map((e) => e.id),
    links: () => all("a[href]:not(svg a)").map((e) => e.href),
  };
})();
