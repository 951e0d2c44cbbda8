# What Veitch, He and Park (arXiv 2309.10284) print and claim. Only the comparison reads this
# file; no analysis does. Names are those of config/paper.yaml.
#
# `tolerance` is how far a rerun may be and still agree. `cause` is shown only where it is not.

causes:
  samples: &samples >-
    The paper counts files before those without an age are dropped, and GDC's releases differ.
  counts: &counts >-
    The samples or the counts (STAR or HTSeq) are not quite the paper's; see the sensitivity table.
  flat: &flat >-
    Power is nearly flat in k here, so Monte Carlo error decides where its maximum falls.
  grid: &grid >-
    The paper gives neither its tau2 grid nor the scale of its low-rank terms.
  spins: &spins The tables or their preprocessing may not be the paper's.

cohorts:
  tcga:
    label: TCGA
    cause: *counts
    numbers:
      - {item: LUSC samples, measure: samples, group: 0, value: 553, tolerance: 0, cause: *samples}
      - {item: LUAD samples, measure: samples, group: 1, value: 600, tolerance: 0, cause: *samples}
      - item: Genes before the pathway is chosen
        measure: features_read
        value: 19962
        cause: The paper counts protein-coding genes; here the pathway is matched among all rows.
      - {item: Genes tested, measure: features_analysed, value: 72, tolerance: 0}
      - {item: Share of the first singular value, measure: share, of: 1, value: 0.21, tolerance: 0.02}
      - {item: Share of the first 16, measure: share, of: 16, value: 0.81, tolerance: 0.02}
      - {item: k with most power at size 20, measure: best_k, size: 20, value: 24, tolerance: 3, cause: *flat}
      - {item: Named genes among the top ten, measure: named_genes, value: 6, tolerance: 0}
    top_genes: [BAX, CDKN2A, ERBB2, HRAS, CDK4, MAP2K2]
  spins_fa:
    label: SPINS FA
    cause: *spins
    numbers:
      - &ge {item: GE scans, measure: samples, group: 0, value: 130, tolerance: 0}
      - &prisma {item: Prisma scans, measure: samples, group: 1, value: 195, tolerance: 0}
      - &tracts {item: Tracts, measure: features_analysed, value: 73, tolerance: 0}
      - {item: Share of the first singular value, measure: share, of: 1, value: 0.30, tolerance: 0.02}
      - {item: Share of the first 19, measure: share, of: 19, value: 0.80, tolerance: 0.02}
      - {item: k with most power at size 20, measure: best_k, size: 20, value: 10, tolerance: 3, cause: *flat}
      - {item: k with most power at size 30, measure: best_k, size: 30, value: 13, tolerance: 3, cause: *flat}
  spins_md:
    label: SPINS MD
    cause: *spins
    numbers:
      - *ge
      - *prisma
      - *tracts
      - {item: Share of the first singular value, measure: share, of: 1, value: 0.59, tolerance: 0.02}
      - {item: Share of the first 6, measure: share, of: 6, value: 0.81, tolerance: 0.02}
      - {item: k with most power at size 15, measure: best_k, size: 15, value: 11, tolerance: 3, cause: *flat}
      - {item: k with most power at size 20, measure: best_k, size: 20, value: 11, tolerance: 3, cause: *flat}

type1_error:
  range: [0.048, 0.055] # a rerun agrees within two of its standard errors of this
  cause: The paper's ranking of the observed statistic is slightly liberal, and there are seven draws.
  simulations:
    [null_s1_rank2, null_s1_rank5, null_s2_rank2, null_s2_rank5, null_s3_rank2, null_s3_rank5, null_s4]

mean_k: # over the whole tau2 grid
  cause: *grid
  values: {s2_rank2: 18.8, s2_rank5: 11.4, s3_rank2: 9.2, s3_rank5: 7.2}

# A claim is read as bounds on the gap `of` one power curve `over` another. The gap is averaged
# over the tau2 grid or the sizes, or taken at one `size`, or at its smallest (`everywhere`).
# Curves: a method; kN, one Ky-Fan norm; qN, one superdiagonal; cutoffN; best_norm; best_rival;
# best_superdiagonal; best_but_hc. The bounds are our reading of the paper's words.
claims:
  - section: Single norms (Figure 2)
    cause: *grid
    items:
      - {text: RACT is similar to Ky-Fan(4), in: [s1_rank2], of: ract, over: k4, at_least: -0.05}
      - {text: The operator norm underperforms, in: [s1_rank5], of: k1, over: best_norm, at_most: -0.1}
      - {text: Ky-Fan(4) keeps high power, in: [s1_rank5], of: k4, over: best_norm, at_least: -0.1}
      - {text: Ky-Fan(25) is not strong, in: [s1_rank2, s1_rank5, s4], of: k25, over: best_norm, at_most: -0.05}
      - {text: The operator norm markedly underperforms, in: [s2_rank2, s2_rank5], of: k1, over: ract, at_most: -0.2}
      - {text: Ky-Fan(25) is strong, in: [s2_rank2, s2_rank5, s3_rank2, s3_rank5], of: k25, over: best_norm, at_least: -0.1}
      - {text: RACT is close to the best norm, in: [s1_rank2, s1_rank5, s2_rank2, s3_rank2, s4], of: ract, over: best_norm, at_least: -0.1}
      - {text: RACT falls behind the best norm, in: [s2_rank5, s3_rank5], of: ract, over: best_norm, at_most: -0.1}
      - {text: RACT is below Ky-Fan(10), in: [s3_rank5], of: ract, over: k10, at_most: 0}
      - {text: The operator norm is strong, in: [s4], of: k1, over: best_norm, at_least: -0.05}
  - section: Other tests (Figure 3)
    cause: *grid
    items:
      - text: RACT is the most powerful test, or close to it
        in: [s1_rank2, s1_rank5, s2_rank2, s2_rank5, s3_rank2, s3_rank5, s4]
        of: ract
        over: best_rival
        at_least: -0.1
        cause: >-
          A large unchanging block lowers K and hides the change from RACT, while CLX and HC look
          at single entries and diagonals. The paper's tau2 grid is unknown, and its HC had a slip.
      - {text: CLX is the most powerful test, in: [s2_rank2, s2_rank5], of: clx, over: best_rival, at_least: 0}
      - {text: RACT beats LC, in: [s1_rank2, s1_rank5], of: ract, over: lc, at_least: 0}
      - {text: LC beats RACT, in: [s1_rank10, s1_rank25, s1_rank50, s1_rank100], of: lc, over: ract, at_least: 0}
  - section: Real data (Figure 5, Web Appendix C)
    cause: *counts
    items:
      - {text: RACT beats every other test at every size, in: [tcga], of: ract, over: best_rival, everywhere: true, at_least: 0}
      - {text: RACT is below the best single norm, in: [tcga], size: 40, of: ract, over: best_norm, at_most: 0}
      - {text: Power has levelled out by k = 25, in: [tcga], size: 40, of: k25, over: best_norm, at_least: -0.03}
      - {text: The operator norm has much less power, in: [tcga, spins_fa, spins_md], size: 20, of: k1, over: ract, at_most: -0.05}
      - {text: RACT is strong beside the other tests, in: [spins_fa, spins_md], of: ract, over: best_rival, at_least: -0.05, cause: *spins}
      - {text: HC is RACT's nearest rival, in: [spins_fa, spins_md], of: hc, over: best_but_hc, at_least: 0, cause: *spins}
      - {text: Power rises sharply from a 20% to an 80% cutoff, in: [tcga, spins_fa], of: cutoff80, over: cutoff20, at_least: 0.1}
      - {text: Power gains little beyond an 80% cutoff, in: [tcga, spins_fa, spins_md], of: cutoff100, over: cutoff80, at_most: 0.075}
      - {text: The diagonal drives HC's power, in: [tcga, spins_fa], size: 20, of: q0, over: best_superdiagonal, at_least: -0.02}

sizes: [15, 20, 25, 30, 35, 40, 45, 50]
cutoffs: [0.2, 0.4, 0.6, 0.8, 0.9, 0.95, 0.99, 1.0]

# One row for each size, one column for each cutoff.
web_table_1: # power
  tcga:
    - [0.157, 0.188, 0.218, 0.252, 0.265, 0.268, 0.268, 0.268]
    - [0.185, 0.247, 0.285, 0.352, 0.371, 0.385, 0.388, 0.388]
    - [0.194, 0.297, 0.387, 0.467, 0.512, 0.517, 0.520, 0.520]
    - [0.251, 0.380, 0.478, 0.584, 0.619, 0.637, 0.641, 0.642]
    - [0.292, 0.449, 0.567, 0.687, 0.730, 0.744, 0.747, 0.747]
    - [0.327, 0.512, 0.654, 0.775, 0.816, 0.832, 0.836, 0.836]
    - [0.349, 0.549, 0.702, 0.826, 0.871, 0.883, 0.891, 0.892]
    - [0.403, 0.634, 0.767, 0.899, 0.930, 0.936, 0.939, 0.939]
  spins_fa:
    - [0.193, 0.218, 0.310, 0.330, 0.333, 0.331, 0.332, 0.332]
    - [0.238, 0.290, 0.430, 0.474, 0.481, 0.484, 0.483, 0.483]
    - [0.294, 0.348, 0.528, 0.596, 0.601, 0.603, 0.604, 0.604]
    - [0.349, 0.450, 0.702, 0.756, 0.766, 0.769, 0.770, 0.770]
    - [0.413, 0.513, 0.784, 0.844, 0.845, 0.846, 0.845, 0.845]
    - [0.446, 0.574, 0.863, 0.906, 0.909, 0.910, 0.911, 0.911]
    - [0.525, 0.675, 0.939, 0.968, 0.971, 0.970, 0.970, 0.970]
    - [0.573, 0.726, 0.984, 0.994, 0.994, 0.995, 0.995, 0.995]
  spins_md:
    - [0.698, 0.700, 0.717, 0.772, 0.789, 0.790, 0.789, 0.789]
    - [0.868, 0.867, 0.887, 0.922, 0.929, 0.930, 0.930, 0.930]
    - [0.935, 0.936, 0.956, 0.981, 0.981, 0.981, 0.982, 0.982]
    - [0.986, 0.986, 0.995, 1.000, 1.000, 1.000, 1.000, 1.000]
    - [0.993, 0.993, 0.997, 0.999, 1.000, 1.000, 1.000, 1.000]
    - [0.999, 0.999, 0.999, 1.000, 1.000, 1.000, 1.000, 1.000]
    - [1.000, 1.000, 1.000, 1.000, 1.000, 1.000, 1.000, 1.000]
    - [0.999, 0.999, 1.000, 1.000, 1.000, 1.000, 1.000, 1.000]
web_table_2: # mean K
  tcga:
    - [1.0, 2.3, 4.5, 8.8, 13.2, 17.3, 24.3, 29.1]
    - [1.0, 2.5, 4.9, 9.9, 15.3, 20.5, 30.1, 39.1]
    - [1.0, 2.6, 5.2, 10.8, 16.9, 23.0, 35.0, 49.1]
    - [1.0, 2.7, 5.4, 11.5, 18.2, 25.0, 38.8, 59.1]
    - [1.0, 2.7, 5.6, 12.0, 19.2, 26.6, 41.8, 69.0]
    - [1.0, 2.8, 5.8, 12.4, 20.1, 27.9, 44.3, 72.0]
    - [1.0, 2.8, 5.9, 12.8, 20.8, 29.0, 46.3, 72.0]
    - [1.0, 2.9, 6.0, 13.1, 21.4, 30.0, 47.9, 72.0]
  spins_fa:
    - [1.0, 1.5, 4.0, 9.4, 14.7, 19.1, 25.8, 29.2]
    - [1.0, 1.5, 4.4, 10.9, 17.4, 23.2, 32.6, 39.1]
    - [1.0, 1.6, 4.7, 12.0, 19.6, 26.5, 38.3, 49.1]
    - [1.0, 1.6, 5.0, 13.0, 21.5, 29.2, 42.9, 59.1]
    - [1.0, 1.6, 5.1, 13.7, 22.8, 31.3, 46.5, 69.0]
    - [1.0, 1.6, 5.3, 14.3, 24.1, 33.1, 49.4, 73.0]
    - [1.0, 1.6, 5.4, 14.9, 25.2, 34.6, 51.7, 73.0]
    - [1.0, 1.7, 5.6, 15.4, 26.0, 35.9, 53.5, 73.0]
  spins_md:
    - [1.0, 1.1, 2.1, 5.9, 10.6, 15.4, 23.7, 29.5]
    - [1.0, 1.0, 2.2, 6.5, 12.2, 18.1, 29.3, 39.7]
    - [1.0, 1.0, 2.3, 6.8, 13.3, 20.2, 33.8, 49.6]
    - [1.0, 1.0, 2.3, 7.1, 14.2, 21.8, 37.4, 59.1]
    - [1.0, 1.0, 2.3, 7.4, 14.9, 23.2, 40.2, 69.0]
    - [1.0, 1.0, 2.3, 7.6, 15.5, 24.3, 42.5, 73.0]
    - [1.0, 1.0, 2.3, 7.8, 16.0, 25.3, 44.4, 73.0]
    - [1.0, 1.0, 2.3, 7.9, 16.5, 26.0, 45.9, 73.0]
web_table_3: # seconds
  tcga:
    - [2.0, 2.0, 2.3, 2.3, 2.3, 2.3, 2.4, 2.6]
    - [2.1, 2.1, 2.3, 2.5, 2.5, 2.5, 2.7, 2.8]
    - [2.1, 2.2, 2.4, 2.6, 2.7, 2.7, 2.9, 2.9]
    - [2.2, 2.3, 2.5, 2.7, 2.8, 2.8, 3.0, 3.1]
    - [2.3, 2.4, 2.7, 2.8, 3.0, 3.0, 3.2, 3.2]
    - [2.4, 2.7, 2.8, 2.9, 3.1, 3.1, 3.3, 3.5]
    - [2.5, 2.8, 2.8, 3.0, 3.2, 3.2, 3.3, 3.5]
    - [2.5, 2.8, 2.9, 3.1, 3.3, 3.3, 3.4, 3.6]
  spins_fa:
    - [2.2, 2.2, 2.3, 2.4, 2.1, 2.2, 2.5, 2.6]
    - [2.3, 2.3, 2.4, 2.6, 2.7, 2.4, 2.7, 2.8]
    - [2.3, 2.4, 2.5, 2.7, 2.8, 2.6, 3.0, 3.0]
    - [2.5, 2.5, 2.6, 2.8, 2.8, 2.8, 3.2, 3.2]
    - [2.6, 2.6, 2.8, 3.0, 3.3, 3.0, 3.4, 3.4]
    - [2.7, 2.7, 2.8, 3.1, 3.1, 3.1, 3.5, 3.5]
    - [2.7, 2.7, 2.9, 3.2, 3.2, 3.5, 3.6, 3.6]
    - [2.8, 2.8, 3.0, 3.3, 3.4, 3.6, 3.6, 3.7]
  spins_md:
    - [2.2, 2.0, 2.2, 2.3, 2.4, 2.3, 2.5, 2.6]
    - [2.3, 2.1, 2.3, 2.4, 2.6, 2.6, 2.7, 2.8]
    - [2.3, 2.1, 2.4, 2.5, 2.7, 2.9, 2.9, 3.0]
    - [2.5, 2.2, 2.5, 2.6, 2.8, 3.0, 3.1, 3.2]
    - [2.6, 2.6, 2.6, 2.9, 3.0, 3.3, 3.4, 3.4]
    - [2.6, 2.4, 2.7, 2.9, 3.1, 3.5, 3.4, 3.5]
    - [2.7, 2.5, 2.7, 2.9, 3.2, 3.5, 3.5, 3.7]
    - [2.8, 2.5, 2.8, 3.0, 3.3, 3.6, 3.6, 3.7]
