// The site's pages, by task. Each is a file of the checkout. Its first heading is its label, unless it has one here.
const inFolder = (folder, names) => names.map((name) => ({ file: `${folder}/${name}.md` }))
const docs = (...names) => inFolder('docs', names)

export const SIDEBAR = [
  {
    title: 'Start',
    pages: [{ file: 'README.md', label: 'What pulka is' }, ...docs('getting-started')],
  },
  { title: 'Describe your data', pages: docs('modelling', 'stores', 'schemas', 'relations', 'migrations') },
  {
    title: 'Read and write',
    pages: docs('queries', 'aggregates', 'reports', 'search', 'transactions', 'trees', 'custom-stores'),
  },
  { title: 'Build an app', pages: docs('live', 'watchers', 'electron', 'responsive', 'libraries', 'sharing') },
  {
    title: 'Ship it',
    pages: docs(
      'packaging',
      'shipping-updates',
      'layouts',
      'encryption',
      'durability',
      'backups',
      'performance',
      'upgrading',
    ),
  },
  { title: 'Inspect and fix', pages: docs('troubleshooting', 'errors', 'studio', 'cli') },
  {
    title: 'Move data in and out',
    pages: docs(
      'json',
      'csv',
      'coming-from-sqlite',
      'coming-from-nedb',
      'coming-from-dexie',
      'coming-from-realm',
      'rust',
      'mapping',
    ),
  },
  {
    title: 'Examples',
    collapsed: true,
    pages: inFolder('examples', ['electron-notes/README', 'rest-api/README']),
  },
  {
    title: 'Reference',
    collapsed: true,
    pages: [
      { file: 'docs/reference/README.md', label: 'Every name' },
      ...inFolder('docs/reference', [
        'database',
        'entities',
        'schemas',
        'stores',
        'relations',
        'live',
        'trees',
        'custom-stores',
        'electron',
        'transfer',
        'errors',
        'unexported',
      ]),
    ],
  },
  {
    title: 'Work on pulka',
    collapsed: true,
    pages: [
      { file: 'CONTRIBUTING.md' },
      ...inFolder('docs/internals', ['architecture', 'format', 'sharing', 'testing']),
    ],
  },
]
