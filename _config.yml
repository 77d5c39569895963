title: "Low-Dimensional Models"
author: the Low-Dimensional Models project
copyright: "2026"
only_build_toc_files: true
# ".*" keeps Sphinx out of .venv, which only_build_toc_files alone does not.
exclude_patterns: ["_build*", ".*", code, tests, data, README.md]
bibtex_bibfiles: [book/references.bib]

# For plain `jupyter-book build .`; `lowdim book build` runs the notebooks with papermill instead.
execute:
  execute_notebooks: force
  timeout: -1
  run_in_temp: true
  stderr_output: show

parse:
  myst_enable_extensions: [colon_fence, dollarmath]

# The repository's address. Once it is set, each notebook has a button that opens it on Binder.
repository:
  url: ""
  branch: main

html:
  # The address of the published site. Citations and permanent links are made from it.
  baseurl: ""
  favicon: book/_static/icon.svg
  extra_footer: Text and figures are licensed under CC BY 4.0, and code under the MIT licence.

sphinx:
  config:
    # Listed in full to leave out sphinx_thebe, which throws a script error on every page.
    extensions:
      - sphinx_togglebutton
      - sphinx_copybutton
      - myst_nb
      - jupyter_book
      - sphinx_comments
      - sphinx_external_toc
      - sphinx_design
      - sphinx_book_theme
      - sphinx_proof
      - sphinx_exercise
      - sphinxcontrib.bibtex
      - lowdim.publish.extension
    lowdim_chapters:
      models: 1
      sparse-vectors: 2
      low-rank: 3
      probability-tools: 4
      recovery-proofs: 5
      algorithms: 6
      random-projections: 7
      geometry: 8
      sparse-pca: 9
      appendix: A
    # Once both addresses are set, and the repository is on GitHub, publish.yml writes the built
    # notebooks to this branch, and a button opens each on Colab. "" switches both off.
    lowdim_colab_branch: notebooks
    lowdim_pdf_subtitle: Sparse Recovery and Matrix Completion
    # Pages that the printed book leaves out. A link to one of them becomes plain text.
    lowdim_pdf_omit: ["book/explore/*", "book/guide/*", book/reference/gallery, book/reference/status]
    html_static_path: [book/_static]
    html_css_files:
      [book.css, navigation.css, statements.css, formulas.css, floats.css, code.css, landing.css]
    html_context: {default_mode: auto}
    bibtex_reference_style: semicolons
    bibtex_default_style: plain
    nb_render_markdown_format: myst
    nb_execution_raise_on_error: true
    nb_code_prompt_show: Show the code
    nb_code_prompt_hide: Hide the code
    numfig_format: {figure: Figure %s, table: Table %s}
    proof_minimal_theme: true
    # One counter for all statements, so that a number says where in the chapter to look.
    prf_realtyp_to_countertyp:
      {lemma: theorem, proposition: theorem, corollary: theorem, definition: theorem,
       example: theorem, remark: theorem}
    mathjax3_config:
      tex:
        macros:
          R: '\mathbb{R}'
          C: '\mathbb{C}'
          N: '\mathbb{N}'
          E: '\operatorname{\mathbb{E}}'
          Prob: '\operatorname{\mathbb{P}}'
          Var: '\operatorname{Var}'
          norm: ['\lVert #1 \rVert', 1]
          abs: ['\lvert #1 \rvert', 1]
          ip: ['\langle #1, #2 \rangle', 2]
          tr: '\operatorname{tr}'
          rank: '\operatorname{rank}'
          diag: '\operatorname{diag}'
          supp: '\operatorname{supp}'
          sgn: '\operatorname{sgn}'
          prox: '\operatorname{prox}'
          dist: '\operatorname{dist}'
          conv: '\operatorname{conv}'
          argmin: '\operatorname*{arg\,min}'
          argmax: '\operatorname*{arg\,max}'
