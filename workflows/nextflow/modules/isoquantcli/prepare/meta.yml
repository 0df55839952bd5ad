name: isoquantcli_prepare
description: Index an annotation
keywords: [rna-seq, isoform, transcript]
tools:
  - isoquant-cli:
      description: Isoform discovery and quantification from aligned short reads
      licence: [MIT]
input:
  - - meta:
        type: map
        description: A map with an `id`
    - annotation:
        type: file
        description: GTF, GFF3 or BED12
  - - meta2:
        type: map
        description: A map with an `id`
    - fasta:
        type: file
        description: The genome, or an empty list
output:
  index:
    - - meta:
          type: map
          description: The first input's map
      - "${prefix}":
          type: directory
          description: The index
  versions:
    - versions.yml:
        type: file
        description: The software's version
