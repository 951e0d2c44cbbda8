# How often each method rejects a true null: `ract run calibration --out DIR`.
# docs/calibration.md discusses the results, and shows how to add your own cohort.
title: Calibration of the p-values
seed: 1
only: [calibration] # the cohorts are only split, not tested

cohorts:
  acc:
    features: {path: ../workflow/resources/examples/tcga_acc/expression.tsv}
    samples: {path: ../workflow/resources/examples/tcga_acc/samples.tsv}
    group: {column: subtype}
    gene_set: {path: ../workflow/resources/examples/tcga_acc/kegg_2011.gmt, name: hsa05223}
    transform: log2p1
    covariates: age + sex
  fa:
    features: {path: ../workflow/resources/examples/dti_two_site/fa.csv}
    samples: {path: ../workflow/resources/examples/dti_two_site/participants.csv}
    group: {column: site}
    covariates: age + sex
  md:
    like: fa
    features: {path: ../workflow/resources/examples/dti_two_site/md.csv}
  # The 72 genes of hsa05223 in TCGA lung, which do not ship with RACT.
  lung:
    optional: true
    features: {path: lung/counts.tsv}
    samples: {path: lung/samples.tsv}
    group: {column: group, levels: [LUSC, LUAD]}
    transform: log2p1
    covariates: age + sex

calibration:
  # Simulated groups with different means, and different effects of age and sex.
  gaussian_p10: {p: 10, covariate_effects: true, methods: [ract, sy, lc, clx, hc, ract+clx]}
  gaussian_p100: {like: gaussian_p10, p: 100}
  gaussian_p10_1to3: {like: gaussian_p10, n1: 15, n2: 45}
  gaussian_p100_1to3: {like: gaussian_p100, n1: 15, n2: 45}
  heavy_p10: {like: gaussian_p10, distribution: t}
  heavy_p100: {like: gaussian_p100, distribution: t}
  heavy_p10_1to3: {like: gaussian_p10_1to3, distribution: t}
  heavy_p100_1to3: {like: gaussian_p100_1to3, distribution: t}
  heavy_p10_large: {like: heavy_p10, n1: 100, n2: 100}
  heavy_p100_large: {like: heavy_p100, n1: 100, n2: 100, methods: [ract]}
  skewed_p100: {like: gaussian_p100, distribution: lognormal}
  skewed_p100_large: {like: heavy_p100_large, distribution: lognormal}

  # One real group, split at random; age and sex are fitted within each half.
  acc: {cohort: acc, methods: [ract, sy, lc, clx, hc, ract+clx]}
  fa: {like: acc, cohort: fa}
  md: {like: acc, cohort: md}
  lusc: {like: acc, cohort: lung, level: LUSC, replicates: 5000}
  luad: {like: lusc, level: LUAD, replicates: 2000}
  lusc_1to3: {like: lusc, n1: 15, n2: 45, replicates: 2000}
  lusc_50: {like: lusc, n1: 50, n2: 50, replicates: 2000}

  correlation_p10: {matrix: correlation, p: 10, covariate_effects: true}
  correlation_p100: {like: correlation_p10, p: 100}
  correlation_scales_p10: {like: correlation_p10, unequal_variances: true}
  correlation_scales_p100: {like: correlation_scales_p10, p: 100}
  correlation_scales_1to3: {like: correlation_scales_p10, n1: 15, n2: 45}
  correlation_scales_heavy: {like: correlation_scales_p10, distribution: t}
  correlation_lusc: {matrix: correlation, cohort: lung, level: LUSC}

  # Away from the defaults.
  unweighted_gaussian: {adjustment: blus_unweighted, p: 100, covariate_effects: true}
  unweighted_heavy: {like: unweighted_gaussian, distribution: t, replicates: 500}
  unweighted_heavy_large: {like: unweighted_heavy, n1: 100, n2: 100}
  unweighted_lusc: {adjustment: blus_unweighted, cohort: lung, level: LUSC, replicates: 5000}
  residuals_centred: {adjustment: residuals, n1: 25, n2: 25, p: 250, replicates: 500}
  residuals_gaussian: {like: gaussian_p100, adjustment: residuals, replicates: 500}
  residuals_lusc: {like: lusc, adjustment: residuals, replicates: 1000}
  residuals_lusc_50: {cohort: lung, level: LUSC, adjustment: residuals, n1: 50, n2: 50}
  residuals_lusc_150: {like: residuals_lusc_50, n1: 150, n2: 150}
  none_equal_means: {like: heavy_p100, adjustment: none, covariate_effects: false}
  none_unequal_means: {like: gaussian_p10, adjustment: none, replicates: 1000}
  none_correlation_scales:
    {like: correlation_scales_p10, adjustment: none, covariate_effects: false}
  paper_ranking: {calibration: paper, p: 100}
