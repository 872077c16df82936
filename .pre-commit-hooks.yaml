- id: cegh-fmt
  name: cegh-dsl fmt
  description: Rewrite .cegh files in the canonical layout.
  entry: cegh-dsl fmt
  language: python
  files: \.cegh$
- id: cegh-fmt-check
  name: cegh-dsl fmt --check
  description: Fail if a .cegh file is not in the canonical layout.
  entry: cegh-dsl fmt --check
  language: python
  files: \.cegh$
