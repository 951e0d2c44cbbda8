# Each block under `cohorts` asks whether groups of samples differ in covariance.
# Paths are relative to this file. `ract check config.yaml` says what would be analysed.
seed: 1

cohorts:
  my_cohort:
    ## A table of samples by features, or the reverse. Format and orientation are detected.
    features:
      path: features.tsv
      # metric: fa  # for files that hold several measures

    ## One row per sample: its id, group and covariates.
    samples:
      path: samples.tsv
      # id_column: sample_id

    group:
      column: group
      # levels: [case, control]  # default: all; more than two are tested at once, and in pairs
      # reference: control  # compare each other group with this one

    ## Pairs, repeated people or families; and sites or batches to compare the groups within.
    # design: {subject: participant, strata: site}

    ## Write tables without the sites' effects, and compare ComBat, CovBat and RELIEF on them.
    # harmonise: {batch: site, keep: age + sex}

    ## Does covariance change along a variable? In place of `group`, or beside it.
    # trend: {column: age}

    ## Fitted within each group. Also age + I(age^2), age * sex, factor(site), `scan date`.
    ## pcs(3) adds the whole table's three leading components, such as tumour purity.
    # covariates: age + sex

    ## For counts: tmm or vst scales away sequencing depth. Leave out low counts with `filter`.
    # transform: tmm

    ## One pathway, or {path: sets.gmt, name: NAME}. Without a name, every set is scanned.
    ## `mapping` matches symbols, Entrez and Ensembl ids: hgnc (human), or a table of your own.
    # gene_set: {kegg: hsa05223, mapping: hgnc}

    ## Which samples and genes to keep.
    # select:
    #   where: {diagnosis: [CTRL]}
    #   one_per_patient: true
    # filter: {min_count: 50, min_fraction: 0.8, exclude: ["MT-*"]}

    ## A feature missing in more than this share of samples is dropped; then incomplete samples.
    ## `codes` are numbers that stand for a missing measurement.
    # missing: {max_fraction: 0.1, codes: [-9999]}

    ## `auto` has the most power on average. Others: whitened, sy, lc, clx, hc.
    methods: [auto, ract]

    ## How often would smaller studies find the difference?
    # power: {sizes: [15, 25], replicates: 1000, n_resamples: 1000}

  ## Two TCGA projects need no files: counts, age and sex are fetched from GDC (about 5 GB here).
  # lung:
  #   features: {gdc: {projects: [TCGA-LUSC, TCGA-LUAD]}}
  #   gene_set: {kegg: hsa05223}
  #   transform: tmm
  #   covariates: age + sex
