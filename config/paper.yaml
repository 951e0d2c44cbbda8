# Every figure and table of Veitch, He and Park (arXiv 2309.10284), at the paper's counts and with
# its settings: `ract run paper --out DIR`. docs/paper.md shows how to use local tables.
title: Rank-adaptive covariance testing, rerun
seed: 1
compare_with_paper: true
relative_to: working_directory

cohorts:
  tcga:
    title: "TCGA lung: LUSC against LUAD"
    description: Every open count file of both projects, normal tissue and repeated patients too.
    features: {gdc: {projects: [TCGA-LUSC, TCGA-LUAD]}}
    group: {column: project, levels: [TCGA-LUSC, TCGA-LUAD]}
    select: {sample_types: all, ffpe: keep, one_per_patient: false}
    gene_set: {kegg: hsa05223}
    transform: log2p1
    covariates: age + sex
    adjustment: residuals
    calibration: paper
    localise: false
    methods: &all_methods [ract, sy, lc, clx, hc]
    power: &power
      sizes: [15, 20, 25, 30, 35, 40, 45, 50]
      replicates: 1000
      n_resamples: 1000
      cutoffs: [0.2, 0.4, 0.6, 0.8, 0.9, 0.95, 0.99, 1.0]
      max_k: 50
      rank_at_size: 20
      timing_replicates: 10

  # SPINS is available on request (see the paper). Put two files in spins/:
  #   measurements.csv  whitematteranalysis's group table: `subjectkey`, then `<tract>.<field>`
  #                     columns with mean FA and MD for the 73 tracts
  #   participants.csv  subjectkey, scanner (GE or Prisma), age, gender, diagnosis
  spins_fa:
    title: "SPINS FA: GE against Prisma"
    optional: true
    features: {path: spins/measurements.csv, metric: fa}
    samples: {path: spins/participants.csv}
    group: {column: scanner, levels: [GE, Prisma]}
    covariates: age + I(age**2) + gender + diagnosis + age:gender + age:diagnosis
    adjustment: residuals
    calibration: paper
    localise: false
    cluster_features: false
    methods: *all_methods
    power: *power
  spins_md:
    like: spins_fa
    title: "SPINS MD: GE against Prisma"
    features: {metric: md}

  # Not in the paper: how far its lung results depend on its choices.
  tcga_tumours:
    like: tcga
    title: "Sensitivity: primary tumours only"
    description: As the paper's lung analysis, without normal tissue.
    select: {sample_types: primary}
    methods: [ract]
    power: &one_size {sizes: [20, 40], cutoffs: [0.8], check_null: false, timing_replicates: 0}
  tcga_no_ffpe:
    like: tcga
    title: "Sensitivity: without FFPE samples"
    description: As the paper's lung analysis, without formalin-fixed samples.
    select: {ffpe: drop}
    methods: [ract]
    power: *one_size
  tcga_logcpm:
    like: tcga
    title: "Sensitivity: log-CPM"
    description: As the paper's lung analysis, with counts divided by sequencing depth.
    transform: logcpm
    methods: [ract]
    power: *one_size

# The paper gives no tau2 grids; these span each power curve.
simulations:
  s1_rank2:
    scenario: S1
    rank: 2
    tau2: [0.005, 0.01, 0.015, 0.025, 0.04]
    calibration: paper
    methods: *all_methods
    single_ks: [1, 4, 10, 25]
    replicates: 1000
    n_resamples: 1000
  s1_rank5: {like: s1_rank2, rank: 5, tau2: [0.004, 0.008, 0.012, 0.016, 0.025]}
  s2_rank2: {like: s1_rank2, scenario: S2, tau2: [0.1, 0.2, 0.3, 0.45, 0.6]}
  s2_rank5: {like: s2_rank2, rank: 5}
  s3_rank2: {like: s1_rank2, scenario: S3, tau2: [2, 5, 8, 12, 18]}
  s3_rank5: {like: s3_rank2, rank: 5, tau2: [4, 8, 13, 19, 30]}
  s4: {like: s1_rank2, scenario: S4, tau2: [0.02, 0.035, 0.05, 0.07, 0.1]}

  s1_rank10: {like: s1_rank2, rank: 10, tau2: [0.005, 0.01, 0.015], single_ks: null}
  s1_rank25: {like: s1_rank10, rank: 25, tau2: [0.004, 0.007, 0.011]}
  s1_rank50: {like: s1_rank25, rank: 50}
  s1_rank100: {like: s1_rank25, rank: 100}

  null_s1_rank2:
    scenario: S1
    rank: 2
    hypothesis: "null"
    tau2: [0.5]
    calibration: paper
    replicates: 10000
    n_resamples: 2000
  null_s1_rank5: {like: null_s1_rank2, rank: 5}
  null_s2_rank2: {like: null_s1_rank2, scenario: S2}
  null_s2_rank5: {like: null_s1_rank2, scenario: S2, rank: 5}
  null_s3_rank2: {like: null_s1_rank2, scenario: S3}
  null_s3_rank5: {like: null_s1_rank2, scenario: S3, rank: 5}
  null_s4: {like: null_s1_rank2, scenario: S4}

null_distributions: {n1: 500, n2: 500, p: 250, replicates: 1000, ks: [1, 5, 10, 50]}

# For `--part`, which also takes any name above, `cohorts`, `simulations` or `null_distributions`.
parts:
  real_data: &real_data [tcga, spins_fa, spins_md]
  figure4: *real_data
  figure5: *real_data
  web_tables: *real_data
  sensitivity: [tcga, tcga_tumours, tcga_no_ffpe, tcga_logcpm]
  figure1: &scenarios [s1_rank2, s1_rank5, s2_rank2, s2_rank5, s3_rank2, s3_rank5, s4]
  figure2: *scenarios
  figure3: *scenarios
  high_ranks: [s1_rank2, s1_rank5, s1_rank10, s1_rank25, s1_rank50, s1_rank100]
  type1_error:
    [null_s1_rank2, null_s1_rank5, null_s2_rank2, null_s2_rank5, null_s3_rank2, null_s3_rank5, null_s4]
