process MULTIQC {
    label 'process_single'

    conda "bioconda::multiqc"

    input:
    path sections

    output:
    path "multiqc_report.html", emit: report

    script:
    def args = task.ext.args ?: ''
    """
    multiqc --force --no-version-check ${args} ${sections}
    """

    stub:
    """
    touch multiqc_report.html
    """
}
