# Both hooks use the `patrol` on PATH: the one that also enforces the rules.
- id: patrol-rules-check
  name: patrol rules check
  description: Find mistakes in Patrol's rule and settings files.
  entry: patrol rules check
  language: system
  files: (^|/)\.patrol/
  pass_filenames: false
- id: patrol-rules-test
  name: patrol rules test
  description: Run the examples of Patrol's rules.
  entry: patrol rules test
  language: system
  files: (^|/)\.patrol/
  pass_filenames: false
