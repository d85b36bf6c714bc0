// Prints declarations as their author wrote them, less what only the compiler needs.
import { ts } from './typescript.js'

const WIDTH = 100

const isNoInfer = (node) => ts.isTypeReferenceNode(node) && node.typeName.getText() === 'NoInfer'

const oneLine = (text) => text.replace(/\s+/g, ' ').replace(/; }/g, ' }')

export const contains = (node, test) => test(node) || Boolean(node.forEachChild((child) => contains(child, test)))

/** The symbol that a name stands for, past any imports. */
export function symbolOf(checker, name) {
  const symbol = checker.getSymbolAtLocation(name)
  return symbol?.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol
}

export class TypeText {
  /** The symbols of the named types in all that was printed. */
  mentions = new Set()
  #checker
  /** What each type parameter of a base class or of an alias stands for. */
  #arguments = new Map()

  /** `owner` is the class or interface whose members will be printed, inherited ones included. */
  constructor(checker, owner) {
    this.#checker = checker
    if (owner) this.#bindBases(owner)
  }

  #bind(declaration, types = []) {
    for (const [at, { name }] of (declaration.typeParameters ?? []).entries()) {
      if (types[at]) this.#arguments.set(symbolOf(this.#checker, name), types[at])
    }
  }

  #bindBases(declaration) {
    const clause = declaration.heritageClauses?.find(({ token }) => token === ts.SyntaxKind.ExtendsKeyword)
    for (const { expression, typeArguments } of clause?.types ?? []) {
      const [base] = symbolOf(this.#checker, expression).declarations
      this.#bind(base, typeArguments)
      this.#bindBases(base)
    }
  }

  /** An alias that chooses by a string is replaced by its choice: `Outcome<'call', T>` by `Promise<T>`. */
  #choice(alias, types) {
    const { checkType, extendsType, trueType, falseType } = alias.type ?? {}
    if (!checkType || !ts.isLiteralTypeNode(extendsType)) return undefined
    const at = alias.typeParameters.findIndex(({ name }) => name.text === checkType.getText())
    const given = types?.[at] && this.of(types[at])
    if (!given?.startsWith("'")) return undefined
    this.#bind(alias, types)
    return given === extendsType.getText() ? trueType : falseType
  }

  #reference(node) {
    if (isNoInfer(node)) return this.of(node.typeArguments[0])
    const symbol = symbolOf(this.#checker, node.typeName)
    const declaration = symbol?.declarations?.[0]
    const replacement = this.#arguments.get(symbol) ?? (declaration && this.#choice(declaration, node.typeArguments))
    if (replacement) return this.of(replacement)
    if (declaration && !ts.isTypeParameterDeclaration(declaration)) this.mentions.add(symbol)
    return undefined
  }

  /** A node on one line, without comments. */
  of(node) {
    if (ts.isIntersectionTypeNode(node)) {
      const parts = node.types.filter((part) => !isNoInfer(part))
      return parts.map((part) => this.of(part)).join(' & ')
    }
    const replaced = ts.isTypeReferenceNode(node) && this.#reference(node)
    if (replaced) return replaced
    const source = node.getSourceFile().text
    let [text, at] = ['', node.getStart()]
    node.forEachChild((child) => {
      text += source.slice(at, child.getStart()) + this.of(child)
      at = child.end
    })
    return oneLine((text + source.slice(at, node.end)).replace(/\/\*\*.*?\*\//gs, ''))
  }

  /** A name with its type parameters, one to a line if they are long. */
  generic(name, { typeParameters }) {
    return typeParameters ? list(`${name}<`, this.#each(typeParameters), '>') : name
  }

  /** A function, a method or a constructor, with one parameter to a line if it is long. */
  signature(name, node) {
    const result = node.type ? `: ${this.of(node.type)}` : ''
    return list(`${this.generic(name, node)}(`, this.#each(node.parameters), `)${result}`)
  }

  /** A type alias. A long union gets one line for each member. */
  alias(node) {
    const head = `type ${this.generic(node.name.text, node)} =`
    const line = `${head} ${this.of(node.type)}`
    if (line.length <= WIDTH || !ts.isUnionTypeNode(node.type)) return line
    return [head, ...this.#each(node.type.types)].join('\n  | ')
  }

  #each(nodes) {
    return nodes.map((node) => this.of(node))
  }
}

function list(before, items, after) {
  const line = before + items.join(', ') + after
  const fits = line.split('\n').at(-1).length <= WIDTH || items.length === 0
  return fits ? line : `${before}\n${items.map((item) => `  ${item},\n`).join('')}${after}`
}
