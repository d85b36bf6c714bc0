files:
  - dist
asarUnpack:
  - '**/pulka.*.node'
mac:
  x64ArchFiles: '**/pulka.*.node'
directories:
  output: out
