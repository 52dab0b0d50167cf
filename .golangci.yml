version: "2"
linters:
  default: standard
  enable: [bodyclose, errorlint, gocritic, misspell, nolintlint, revive, testifylint, unconvert, unparam, usetesting]
  settings:
    nolintlint: { require-explanation: true, require-specific: true }
    testifylint:
      # An assert on an error lets a test go on to show its other failures.
      disable: [require-error]
  exclusions:
    warn-unused: false
    rules:
      # The accessor matrix, which the generator adds, is what uses much of a template.
      - { path: ^templates/, linters: [unused, unparam] }
      # Stand-ins are documented where they are generated.
      - { path: ^templates/placeholders\.go, linters: [revive] }
      # The generator keeps one branch of an if on a placeholder, so both must be blocks.
      - { path: ^templates/, text: "indent-error-flow|elseif" }
formatters:
  enable: [gofmt]
issues:
  max-issues-per-linter: 0
  max-same-issues: 0
