// The package's declarations, as built or as a snapshot keeps them, in a program of TypeScript 5.
import { readdirSync, readFileSync } from 'node:fs'
import { createRequire } from 'node:module'
import { join, posix } from 'node:path'

export const ts = createRequire(new URL('../package/typescript5/package.json', import.meta.url))('typescript')

/** The file of each entry point: where it is now, and then where a release had it. */
const ENTRIES = {
  pulka: ['/index.d.ts'],
  'pulka/schema': ['/schema.d.ts', '/entity/index.d.ts', '/schema/index.d.ts'],
  'pulka/stores': ['/stores.d.ts', '/allocators/index.d.ts', '/stores/index.d.ts'],
  'pulka/electron': ['/electron.d.ts', '/bridge/index.d.ts', '/electron/index.d.ts'],
}

const HEADING = '//// '

/** Without the standard library, a name such as `Promise` resolves to nothing, and is compared by its spelling. */
function programOf(files) {
  const options = { noLib: true, types: [], module: ts.ModuleKind.Preserve }
  return ts.createProgram(Object.values(ENTRIES).flat(), options, {
    ...ts.createCompilerHost(options),
    getCurrentDirectory: () => '/',
    directoryExists: () => true,
    realpath: (name) => name,
    fileExists: (name) => files.has(name),
    readFile: (name) => files.get(name),
    getSourceFile: (name, version) => files.has(name) && ts.createSourceFile(name, files.get(name), version, true),
  })
}

const entryFile = (program, names) => names.map((name) => program.getSourceFile(name)).find(Boolean)

/** The statements of the entry points, and those that declare or import any name that they lead to. */
function publicStatements(program) {
  const checker = program.getTypeChecker()
  const reached = new Set(Object.values(ENTRIES).flatMap((names) => entryFile(program, names).statements))
  const follow = (symbol) => {
    for (const declaration of symbol?.declarations ?? []) {
      const statement = ts.findAncestor(declaration, ({ parent }) => parent && ts.isSourceFile(parent))
      if (statement) reached.add(statement)
    }
    if (symbol?.flags & ts.SymbolFlags.Alias) follow(checker.getImmediateAliasedSymbol(symbol))
  }
  const visit = (node) => {
    if (ts.isIdentifier(node)) follow(checker.getSymbolAtLocation(node))
    else if (!ts.isImportDeclaration(node)) node.forEachChild(visit)
  }
  for (const statement of reached) visit(statement)
  return reached
}

/** What a checkout's entry points reach in `dist/types`, without comments, as one text. */
export function snapshotOf(checkout) {
  const types = join(checkout, 'dist/types')
  const names = readdirSync(types, { recursive: true }).filter((name) => name.endsWith('.d.ts'))
  const read = (name) => [posix.join('/', name.replaceAll('\\', '/')), readFileSync(join(types, name), 'utf8')]
  const program = programOf(new Map(names.map(read)))
  const reached = publicStatements(program)
  const printer = ts.createPrinter({ removeComments: true, newLine: ts.NewLineKind.LineFeed })
  const sections = program.getSourceFiles().map((file) => {
    const statements = file.statements.filter((statement) => reached.has(statement))
    const lines = statements.map((statement) => `${printer.printNode(ts.EmitHint.Unspecified, statement, file)}\n`)
    return lines.length === 0 ? '' : `${HEADING}${file.fileName}\n${lines.join('')}`
  })
  return sections.sort().join('')
}

/** A checker for a snapshot, and the module of each entry point that it has. */
export function load(snapshot) {
  const sections = snapshot.split(HEADING).slice(1)
  const program = programOf(new Map(sections.map((text) => text.split(/\n(.*)/s, 2))))
  const checker = program.getTypeChecker()
  const moduleOf = (file) => file && checker.getSymbolAtLocation(file)
  const entries = Object.entries(ENTRIES).map(([name, files]) => [name, moduleOf(entryFile(program, files))])
  return { checker, entries: new Map(entries) }
}
