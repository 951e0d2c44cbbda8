# Writes counts.tsv from simulated_counts.tsv. Run it in this folder.
whole <- as.matrix(read.delim("simulated_counts.tsv", row.names = 1))
few <- whole[1:150, ]
sparse <- few
sparse[(row(few) - col(few)) %% 4 == 0] <- 0L

first_genes <- function(name, counts, factors = "ratio", trend = "parametric") {
  sizes <- colSums(counts) * edgeR::calcNormFactors(counts, method = "TMM")
  tmm <- log2(1 + edgeR::cpm(counts, lib.size = sizes))
  data <- DESeq2::DESeqDataSetFromMatrix(counts, data.frame(id = colnames(counts)), ~1)
  data <- DESeq2::estimateSizeFactors(data, type = factors)
  stabilise <- if (nrow(counts) > 1000) DESeq2::vst else DESeq2::varianceStabilizingTransformation
  vst <- SummarizedExperiment::assay(stabilise(data, fitType = trend))
  values <- round(rbind(tmm[1:5, ], vst[1:5, ]), 8)
  data.frame(table = name, transform = rep(c("tmm", "vst"), each = 5), values, row.names = NULL)
}

found <- rbind(
  first_genes("whole", whole),
  first_genes("few", few),
  first_genes("sparse", sparse, "poscounts", "mean")
)
write.table(found, "counts.tsv", sep = "\t", quote = FALSE, row.names = FALSE)
