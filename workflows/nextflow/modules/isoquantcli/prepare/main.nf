process ISOQUANTCLI_PREPARE {
    tag "${meta.id}"
    label 'process_single'

    conda "${moduleDir}/../environment.yml"

    input:
    tuple val(meta), path(annotation)
    tuple val(meta2), path(fasta)

    output:
    tuple val(meta), path("${prefix}"), emit: index
    path "versions.yml", emit: versions

    when:
    task.ext.when == null || task.ext.when

    script:
    def args = task.ext.args ?: ''
    prefix = task.ext.prefix ?: "${meta.id}"
    def genome = fasta ? "--genome ${fasta}" : ''
    """
    isoquant-cli prepare \\
        ${annotation} \\
        ${genome} \\
        --output ${prefix} \\
        ${args}

    cat <<-END_VERSIONS > versions.yml
    "${task.process}":
        isoquant-cli: \$(isoquant-cli --version | sed 's/.* //')
    END_VERSIONS
    """

    stub:
    prefix = task.ext.prefix ?: "${meta.id}"
    """
    mkdir ${prefix}

    cat <<-END_VERSIONS > versions.yml
    "${task.process}":
        isoquant-cli: \$(isoquant-cli --version | sed 's/.* //')
    END_VERSIONS
    """
}
