// Reads the public interface from the built declarations, as plain data.
import { posix } from 'node:path'
import { contains, symbolOf, TypeText } from './type-text.js'
import { ts } from './typescript.js'

const OPTIONS = { lib: ['lib.es2022.d.ts', 'lib.esnext.disposable.d.ts'], types: [], module: ts.ModuleKind.NodeNext }

/** A doc comment's text, with its `{@link}` tags as written, and the code of its examples. */
function commentOf(node) {
  const holder = ts.isVariableDeclaration(node) ? node.parent.parent : node
  const raw = holder.jsDoc?.at(-1).getText() ?? '/***/'
  const body = raw.slice(3, -2).replace(/^ *\* ?/gm, '')
  const [text, ...examples] = body.split(/^ *@example\b/m).map((part) => part.trim())
  return { text, examples: examples.map((code) => code.replace(/^```.*\n?/gm, '').trim()) }
}

/** The members whose names start with `~` carry types for the compiler. Only Standard Schema's is there to be used. */
function isForUsers({ name, modifiers }) {
  const hidden = [ts.SyntaxKind.PrivateKeyword, ts.SyntaxKind.ProtectedKeyword]
  return !/^#|^'~(?!standard)/.test(name?.getText()) && !modifiers?.some(({ kind }) => hidden.includes(kind))
}

/** A type that the compiler works out. Its comment says more to a reader than its definition does. */
const isComputed = (type) =>
  contains(
    type,
    (node) => ts.isConditionalTypeNode(node) || ts.isMappedTypeNode(node) || ts.isIndexedAccessTypeNode(node),
  )

class Reader {
  #program
  #checker

  constructor(files) {
    this.#program = ts.createProgram(files, OPTIONS)
    this.#checker = this.#program.getTypeChecker()
  }

  #isOurs = (node) => !this.#program.isSourceFileDefaultLibrary(node.getSourceFile())

  #mentioned = (printer) => [...printer.mentions].filter(({ declarations }) => declarations.every(this.#isOurs))

  /** What a file exports: each symbol, and whether it exists at run time. */
  exportsOf(file) {
    const checker = this.#checker
    return checker.getExportsOfModule(checker.getSymbolAtLocation(this.#program.getSourceFile(file))).map((given) => {
      const symbol = symbolOf(checker, given.declarations[0].name)
      const isTypeOnly = ts.isTypeOnlyImportOrExportDeclaration(given.declarations[0])
      return { symbol, isValue: !isTypeOnly && Boolean(symbol.flags & ts.SymbolFlags.Value) }
    })
  }

  /** The overloads of a function or a method. One without a comment shares that of the one before. */
  #callable(name, nodes, owner, prefix = name) {
    const printer = new TypeText(this.#checker, owner)
    const forms = []
    for (const node of nodes) {
      const [comment, code] = [commentOf(node), printer.signature(prefix, node)]
      if (forms.length > 0 && !comment.text) forms.at(-1).code += `\n${code}`
      else forms.push({ code, ...comment })
    }
    return { name, forms, mentions: this.#mentioned(printer) }
  }

  #property(node, isOptional, owner) {
    const printer = new TypeText(this.#checker, owner)
    const type = node.type ? printer.of(node.type) : printer.of(node.initializer)
    return { name: node.name.getText(), isOptional, type, ...commentOf(node), mentions: this.#mentioned(printer) }
  }

  #members(symbol, owner, isValue) {
    const [properties, methods] = [[], []]
    const makers = (owner.members ?? []).filter(
      (node) => ts.isConstructSignatureDeclaration(node) || (isValue && ts.isConstructorDeclaration(node)),
    )
    if (makers.length > 0) methods.push(this.#callable('new', makers, owner, isValue ? `new ${symbol.name}` : 'new '))

    const statics = isValue ? this.#checker.getTypeOfSymbol(symbol).getProperties() : []
    for (const member of [...statics, ...this.#checker.getDeclaredTypeOfSymbol(symbol).getProperties()]) {
      const nodes = (member.declarations ?? []).filter(this.#isOurs).filter(isForUsers)
      if (nodes.length === 0) continue
      const isMethod = member.flags & ts.SymbolFlags.Method
      if (isMethod) methods.push(this.#callable(nodes[0].name.getText(), nodes, owner))
      else properties.push(this.#property(nodes[0], Boolean(member.flags & ts.SymbolFlags.Optional), owner))
    }
    return { properties, methods }
  }

  /** The properties of the objects in a union. One that is there only to be ruled out is left out. */
  #variants(type) {
    const isAbsent = ({ type }) => ['never', 'undefined'].includes(type.getText())
    const objects = ts.isUnionTypeNode(type) ? type.types.filter(ts.isTypeLiteralNode) : []
    const variants = objects.map(({ members }) =>
      members
        .filter((node) => node.name && !isAbsent(node))
        .map((node) => this.#property(node, Boolean(node.questionToken))),
    )
    return variants.filter((properties) => properties.length > 0)
  }

  item(symbol, { isValue, isExported }) {
    const { name, declarations } = symbol
    const [node] = declarations
    const empty = { symbol, isValue, properties: [], methods: [], variants: [] }
    if (ts.isFunctionDeclaration(node)) {
      return { ...empty, kind: 'function', ...this.#callable(name, declarations, undefined, `function ${name}`) }
    }
    const printer = new TypeText(this.#checker)
    const described = (kind, code, rest) => {
      const forms = [{ code, ...commentOf(node) }]
      return { ...empty, name, kind, forms, mentions: this.#mentioned(printer), ...rest }
    }
    if (ts.isVariableDeclaration(node)) return described('constant', `const ${name}: ${printer.of(node.type)}`)
    if (ts.isTypeAliasDeclaration(node) && !ts.isTypeLiteralNode(node.type)) {
      // Following the definitions of inner aliases would lead through all of the type machinery.
      if (!isExported) return described('type')
      const code = isComputed(node.type) ? `type ${printer.generic(name, node)}` : printer.alias(node)
      return described('type', code, { variants: this.#variants(node.type) })
    }
    const kind = ts.isClassDeclaration(node) ? 'class' : 'interface'
    const code = node.typeParameters && `${kind} ${printer.generic(name, node)}`
    return described(kind, code, this.#members(symbol, node, isValue))
  }
}

/** An item, and each of its members. */
export const partsOf = (item) => [item, ...item.properties, ...item.methods, ...item.variants.flat()]

/**
 * Every export of some entry points, given as `{ specifier: file }`, with the specifiers that export it as `from`.
 * After those come the types that they mention and that nothing exports, whose `from` is empty.
 */
export function readApi(entries) {
  const reader = new Reader(Object.values(entries))
  const items = new Map()
  const add = (symbol, how) => {
    if (!items.has(symbol)) items.set(symbol, { ...reader.item(symbol, how), from: [] })
    return items.get(symbol)
  }
  for (const [specifier, file] of Object.entries(entries)) {
    for (const { symbol, isValue } of reader.exportsOf(file))
      add(symbol, { isValue, isExported: true }).from.push(specifier)
  }
  for (const item of items.values()) {
    for (const symbol of partsOf(item).flatMap(({ mentions }) => mentions)) add(symbol, {})
  }
  return [...items.values()]
}

/** The declaration file of each entry point of the package in a folder. */
export const entriesOf = (folder, { name, exports }) =>
  Object.fromEntries(
    Object.entries(exports)
      .filter(([, target]) => target.import)
      .map(([path, target]) => [posix.join(name, path), `${folder}/${target.import.types}`]),
  )

/** The names of the items and members that have no doc comment. */
export const uncommented = (items) =>
  items.flatMap((item) =>
    partsOf(item)
      .filter((part) => !(part.forms?.[0] ?? part).text)
      .map((part) => (part === item ? item.name : `${item.name}.${part.name}`)),
  )
