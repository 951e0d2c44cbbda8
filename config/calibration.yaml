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
  # For the designs. A cohort with only a trend has all its samples in one group.
  md_sites: {like: md, group: {column: project}, trend: {column: age}, design: {strata: site}}
  lung_pairs:
    like: lung
    select: {one_per_patient: true}
    group: {column: sample_type, levels: [Primary Tumor, Solid Tissue Normal]}
    design: {subject: case_id}
  lung_types:
    like: lung
    select: {sample_types: primary, one_per_patient: true}
    group: {column: project, levels: null}
    trend: {column: age}
    design: {strata: group}
  lung_patients:
    like: lung_types
    select: {sample_types: all, one_per_patient: false}
    design: {subject: case_id, strata: group}
    covariates: age + sex + sample_type

calibration:
  # Simulated groups with different means, and different effects of age and sex.
  gaussian_p10:
    p: 10
    covariate_effects: true
    methods: &all [ract, auto, whitened, sy, lc, clx, hc, ract+clx]
  gaussian_p100: {like: gaussian_p10, p: 100}
  gaussian_p10_1to3: {like: gaussian_p10, n1: 15, n2: 45}
  gaussian_p100_1to3: {like: gaussian_p100, n1: 15, n2: 45}
  heavy_p10: {like: gaussian_p10, distribution: t}
  heavy_p100: {like: gaussian_p100, distribution: t}
  heavy_p10_1to3: {like: gaussian_p10_1to3, distribution: t}
  heavy_p100_1to3: {like: gaussian_p100_1to3, distribution: t}
  heavy_p10_large: {like: heavy_p10, n1: 100, n2: 100}
  heavy_p100_large: {like: heavy_p100, n1: 100, n2: 100, methods: &ours [ract, auto, whitened]}
  skewed_p100: {like: gaussian_p100, distribution: lognormal}
  skewed_p100_large: {like: heavy_p100_large, distribution: lognormal}

  # One real group, split at random; age and sex are fitted within each half.
  acc: {cohort: acc, methods: *all}
  fa: {like: acc, cohort: fa}
  md: {like: acc, cohort: md}
  lusc: {like: acc, cohort: lung, level: LUSC, replicates: 5000}
  luad: {like: lusc, level: LUAD, replicates: 2000}
  lusc_1to3: {like: lusc, n1: 15, n2: 45, replicates: 2000}
  lusc_50: {like: lusc, n1: 50, n2: 50, replicates: 2000}

  correlation_p10: {matrix: correlation, p: 10, covariate_effects: true, methods: [ract, auto]}
  correlation_p100: {like: correlation_p10, p: 100}
  correlation_scales_p10: {like: correlation_p10, unequal_variances: true}
  correlation_scales_p100: {like: correlation_scales_p10, p: 100}
  correlation_scales_1to3: {like: correlation_scales_p10, n1: 15, n2: 45}
  correlation_scales_heavy: {like: correlation_scales_p10, distribution: t}
  correlation_lusc: {matrix: correlation, cohort: lung, level: LUSC, methods: [ract, auto]}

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

  # Designs. n1 and n2 count subjects.
  pairs:
    {like: gaussian_p10, p: 30, n1: 26, n2: 26, pairs: 26,
     methods: &every [ract, auto, whitened, sy, lc, clx, hc]}
  pairs_asymmetric: {like: pairs, asymmetric: true}
  pairs_heavy: {like: pairs, distribution: t, p: 100}
  two_scans: {like: pairs, pairs: 0, rows_per_subject: 2}
  two_scans_heavy: {like: two_scans, distribution: t, p: 100}
  mixed: {like: pairs, n1: 50, n2: 60, pairs: 20, rows_per_subject: [1, 2, 3]}
  strata: {like: pairs, pairs: 0, n1: 50, n2: 50, strata: 2}
  strata_heavy: {like: strata, distribution: t, p: 100}
  strata_small: {like: strata, n1: 80, n2: 80, strata: 10}
  mixed_strata: {like: mixed, n1: 70, n2: 70, strata: 2}
  five_groups: {like: pairs, pairs: 0, n1: 17, n2: 17, groups: 5}
  five_groups_heavy: {like: five_groups, distribution: t, p: 100, methods: *ours}
  twenty_groups: {like: five_groups, p: 20, n1: 40, n2: 12, groups: 20, methods: *ours}
  groups_mixed_strata:
    {like: mixed, groups: 4, strata: 2, rows_per_subject: [1, 2], methods: *ours}
  trend:
    {like: pairs, pairs: 0, n1: 30, n2: 30, trend: true,
     methods: &trends [ract, auto, whitened, lc, clx, hc]}
  trend_heavy: {like: trend, distribution: t, p: 100}
  trend_visits_strata: {like: trend, n1: 40, n2: 40, rows_per_subject: [1, 2, 3], strata: 2}
  correlation_pairs:
    {like: pairs, matrix: correlation, unequal_variances: true, methods: [ract, auto]}
  correlation_strata: {like: correlation_pairs, pairs: 0, n1: 60, n2: 60, strata: 2}
  correlation_groups: {like: correlation_pairs, pairs: 0, groups: 5}

  lung_pairs: {cohort: lung_pairs, n1: 26, n2: 26, pairs: 26, methods: *every}
  lung_mixed: {like: lung_pairs, n1: 40, n2: 40, pairs: 20}
  lung_repeats: {like: lung_mixed, cohort: lung_patients, pairs: 0, rows_per_subject: 2}
  lung_strata: {like: lung_mixed, cohort: lung_types, pairs: 0}
  md_strata: {like: lung_strata, cohort: md_sites, n1: 30, n2: 30}
  lusc_five_groups: {like: lusc, n1: 17, n2: 17, groups: 5, replicates: 2000, methods: *ours}
  fa_four_groups: {like: fa, n1: 17, n2: 17, groups: 4, methods: *every}
  lung_groups_repeats: {like: lung_repeats, n1: 30, n2: 30, groups: 3, methods: *ours}
  lusc_trend: {like: lusc, n1: 30, n2: 30, trend: true, replicates: 2000, methods: *trends}
  md_trend_strata: {like: lusc_trend, cohort: md_sites, level: all}
  lung_trend_repeats: {like: md_trend_strata, cohort: lung_patients, rows_per_subject: 2}

parts:
  designs:
    [pairs, pairs_asymmetric, pairs_heavy, two_scans, two_scans_heavy, mixed, strata, strata_heavy,
     strata_small, mixed_strata, five_groups, five_groups_heavy, twenty_groups, groups_mixed_strata,
     trend, trend_heavy, trend_visits_strata, correlation_pairs, correlation_strata,
     correlation_groups, lung_pairs, lung_mixed, lung_repeats, lung_strata, md_strata,
     lusc_five_groups, fa_four_groups, lung_groups_repeats, lusc_trend, md_trend_strata,
     lung_trend_repeats]
