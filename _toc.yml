format: jb-book
root: book/index
parts:
  - caption: Before you start
    chapters:
      - file: book/preface
      - file: book/reference/notation
  - caption: Part I. Models
    numbered: 2
    chapters:
      - file: book/models/index
        sections:
          - file: book/models/five-models
          - file: book/models/real-data
          - file: book/models/inverse-problems
          - file: book/models/embeddings
          - file: book/models/notes
          - file: book/models/exercises
      - file: book/sparse-vectors/index
        sections:
          - file: book/sparse-vectors/sparsity
          - file: book/sparse-vectors/dictionaries
          - file: book/sparse-vectors/measurements
          - file: book/sparse-vectors/null-space
          - file: book/sparse-vectors/sampling
          - file: book/sparse-vectors/coherence
          - file: book/sparse-vectors/restricted-isometry
          - file: book/sparse-vectors/greedy
          - file: book/sparse-vectors/convex
          - file: book/sparse-vectors/thresholding
          - file: book/sparse-vectors/comparison
          - file: book/sparse-vectors/applications
          - file: book/sparse-vectors/total-variation
          - file: book/sparse-vectors/notes
          - file: book/sparse-vectors/exercises
      - file: book/low-rank/index
        sections:
          - file: book/low-rank/svd
          - file: book/low-rank/matrix-measurements
          - file: book/low-rank/obstacles
          - file: book/low-rank/nuclear-norm
          - file: book/low-rank/robust-pca
          - file: book/low-rank/matrix-applications
          - file: book/low-rank/notes
          - file: book/low-rank/exercises
  - caption: Part II. Probability and proofs
    numbered: 2
    chapters:
      - file: book/probability-tools/index
        sections:
          - file: book/probability-tools/preliminaries
          - file: book/probability-tools/tails
          - file: book/probability-tools/subgaussian
          - file: book/probability-tools/bernstein
          - file: book/probability-tools/gaussian-norm
          - file: book/probability-tools/gaussian-width
          - file: book/probability-tools/gaussian-comparison
          - file: book/probability-tools/concentration
          - file: book/probability-tools/covering
          - file: book/probability-tools/suprema
          - file: book/probability-tools/trace-inequalities
          - file: book/probability-tools/matrix-concentration
          - file: book/probability-tools/fano
          - file: book/probability-tools/notes
          - file: book/probability-tools/exercises
      - file: book/recovery-proofs/index
        sections:
          - file: book/recovery-proofs/random-isometries
          - file: book/recovery-proofs/uniform-recovery
          - file: book/recovery-proofs/tangent-cones
          - file: book/recovery-proofs/escape
          - file: book/recovery-proofs/gaussian-recovery
          - file: book/recovery-proofs/phase-transition
          - file: book/recovery-proofs/matrix-isometries
          - file: book/recovery-proofs/gaussian-matrices
          - file: book/recovery-proofs/golfing
          - file: book/recovery-proofs/fourier-samples
          - file: book/recovery-proofs/lasso-rates
          - file: book/recovery-proofs/lasso-support
          - file: book/recovery-proofs/noisy-completion
          - file: book/recovery-proofs/proof-map
          - file: book/recovery-proofs/notes
          - file: book/recovery-proofs/exercises
  - caption: Part III. Algorithms
    numbered: 2
    chapters:
      - file: book/algorithms/index
        sections:
          - file: book/algorithms/proximal
          - file: book/algorithms/factorised
          - file: book/algorithms/reweighted
          - file: book/algorithms/fast
          - file: book/algorithms/landscape
          - file: book/algorithms/spectral-start
          - file: book/algorithms/partial-svd
          - file: book/algorithms/scenarios
          - file: book/algorithms/movielens
          - file: book/algorithms/vsbl
          - file: book/algorithms/no-tuning
          - file: book/algorithms/converged
          - file: book/algorithms/noise-models
          - file: book/algorithms/dirty-data
          - file: book/algorithms/hard-matrices
          - file: book/algorithms/other-methods
          - file: book/algorithms/few-entries
          - file: book/algorithms/which-method
          - file: book/algorithms/validation
          - file: book/algorithms/ratings
          - file: book/algorithms/ratings-elsewhere
          - file: book/algorithms/mixtures
          - file: book/algorithms/limits
          - file: book/algorithms/notes
          - file: book/algorithms/exercises
  - caption: Part IV. Further topics
    numbered: 2
    chapters:
      - file: book/random-projections/index
        sections:
          - file: book/random-projections/chi-squared
          - file: book/random-projections/johnson-lindenstrauss
          - file: book/random-projections/rip-by-nets
          - file: book/random-projections/against-pca
          - file: book/random-projections/optimality
          - file: book/random-projections/diamond-graphs
          - file: book/random-projections/additive-reduction
          - file: book/random-projections/notes
          - file: book/random-projections/exercises
      - file: book/geometry/index
        sections:
          - file: book/geometry/polytopes
          - file: book/geometry/necessary-measurements
          - file: book/geometry/scale-free
          - file: book/geometry/kernel-radius
          - file: book/geometry/weak-balls
          - file: book/geometry/candes-tao
          - file: book/geometry/compressible-experiments
          - file: book/geometry/notes
          - file: book/geometry/exercises
      - file: book/sparse-pca/index
        sections:
          - file: book/sparse-pca/pca-relaxation
          - file: book/sparse-pca/pca-duality
          - file: book/sparse-pca/planted-spike
          - file: book/sparse-pca/text-components
          - file: book/sparse-pca/notes
          - file: book/sparse-pca/exercises
  - caption: Appendix
    numbered: 2
    chapters:
      - file: book/appendix/index
        sections:
          - file: book/appendix/norms
          - file: book/appendix/cones
          - file: book/appendix/analysis
          - file: book/appendix/counting
  - caption: Explore
    chapters:
      - file: book/explore/phase-diagram
      - file: book/explore/l1-geometry
      - file: book/explore/image-recovery
      - file: book/explore/matrix-completion
      - file: book/explore/robust-pca
  - caption: Reference
    chapters:
      - file: book/reference/theorems
      - file: book/reference/gallery
      - file: book/reference/status
      - file: book/appendix/differences
      - file: book/appendix/bibliography
      - file: book/reference/subjects
  - caption: Guide
    chapters:
      - file: book/guide/index
        sections:
          - file: book/guide/install
          - file: book/guide/own-data
          - file: book/guide/your-table
          - file: book/guide/files
          - file: book/guide/rerun
          - file: book/guide/cluster
          - file: book/guide/notebooks
          - file: book/guide/cite
          - file: book/guide/sparse
          - file: book/guide/completion
          - file: book/guide/projections
          - file: book/guide/theory
          - file: book/guide/data
          - file: book/guide/benchmarks
          - file: book/guide/api
            sections:
              - file: book/guide/api/sparse
              - file: book/guide/api/lowrank
              - file: book/guide/api/projections
              - file: book/guide/api/textbook
              - file: book/guide/api/theory
              - file: book/guide/api/datasets
              - file: book/guide/api/io
              - file: book/guide/api/tables
              - file: book/guide/api/impute
              - file: book/guide/api/experiments
      - file: book/guide/maintaining
        sections:
          - file: book/guide/architecture
          - file: book/guide/develop
          - file: book/guide/contribute
          - file: book/guide/publishing
          - file: book/guide/design
