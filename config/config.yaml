# The bundled examples. config/README.md lists every key; paths are relative to this file.
title: RACT on the example data
seed: 1

cohorts:
  tcga_acc:
    title: Adrenocortical carcinoma subtypes (TCGA-ACC)
    description: >-
      Expression of the genes of KEGG's non-small cell lung cancer pathway, as it stood in 2011,
      in the subtypes with poor (C1A) and good (C1B) outcome. Data: TCGA Research Network
      (Zheng et al. 2016), by way of Bioconductor's MultiAssayExperiment.
    features: {path: ../workflow/resources/examples/tcga_acc/expression.tsv}
    samples: {path: ../workflow/resources/examples/tcga_acc/samples.tsv}
    group: {column: subtype, levels: [C1A, C1B]}
    gene_set: {path: ../workflow/resources/examples/tcga_acc/kegg_2011.gmt, name: hsa05223}
    transform: log2p1
    covariates: age + sex
    methods: [auto, ract]
    power: {sizes: [10, 15, 20, 25, 30], replicates: 200, n_resamples: 499}

  dti_fa:
    title: White-matter FA at two sites
    description: >-
      Fractional anisotropy by tract in two separate studies, so site is confounded with age and
      diagnosis: this shows the workflow, not a scanner effect, and harmonising may remove real
      differences between the people. Data: Sarica et al. 2017 and Yeatman, Wandell and Mezer 2014,
      by way of afqinsight.
    features: {path: ../workflow/resources/examples/dti_two_site/fa.csv}
    samples: {path: ../workflow/resources/examples/dti_two_site/participants.csv}
    group: {column: site, levels: [sarica, weston_havens]}
    covariates: age + I(age**2) + sex + diagnosis + age:sex + age:diagnosis
    harmonise: {batch: site, keep: age + sex + diagnosis}
    methods: [auto, ract]
    power: {sizes: [10, 15, 20, 25, 30], replicates: 200, n_resamples: 499}

  dti_md:
    like: dti_fa
    title: White-matter MD at two sites
    description: Mean diffusivity in the same people and tracts, with the same confounding.
    features: {path: ../workflow/resources/examples/dti_two_site/md.csv}
