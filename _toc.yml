format: jb-book
root: book/index
parts:
  - caption: A way in
    chapters:
      - file: notebooks/introduction
      - file: notebooks/atlas
  - caption: Direct estimation
    chapters:
      - file: notebooks/life_table
      - file: notebooks/risk_factors
      - file: notebooks/validation
      - file: notebooks/field_surveys
  - caption: Pooling surveys
    chapters:
      - file: notebooks/pooling
      - file: notebooks/pooling_nnmr
      - file: notebooks/pooling_evidence
  - caption: Small areas
    chapters:
      - file: notebooks/small_areas
      - file: notebooks/small_areas_evidence
  - caption: Neonatal misreporting
    chapters:
      - file: notebooks/neonatal_check
      - file: notebooks/neonatal_evidence
  - caption: Age heaping
    chapters:
      - file: notebooks/heap_index
      - file: notebooks/heaping_evidence
      - file: notebooks/heaping_simulation
  - caption: Censuses
    chapters:
      - file: notebooks/brass
      - file: notebooks/census_imputation
      - file: notebooks/census_evidence
  - caption: A national trend
    chapters:
      - file: notebooks/national_trend
      - file: notebooks/national_trend_evidence
  - caption: Your survey and your country
    chapters:
      - file: notebooks/survey_report
      - file: notebooks/your_country
  - caption: The papers, reproduced
    chapters:
      - file: notebooks/pooling_paper
      - file: notebooks/imputation_paper
      - file: notebooks/neonatal_paper
      - file: notebooks/heaping_paper
  - caption: Reference
    chapters:
      - file: book/own_data
      - file: book/files
      - file: book/rerunning
      - file: book/chapters
      - file: book/api
      - file: book/papers
      - file: book/performance
      - file: book/teaching
      - file: book/glossary
      - file: book/sources
      - file: book/bibliography
      - file: book/contributing
