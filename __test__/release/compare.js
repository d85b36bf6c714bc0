// Finds what a build has removed or changed in the types of a release.
//
// The compiler cannot say: it takes two copies of a class with private fields, or of a conditional type, for
// unrelated. So the declarations are walked side by side, following each name to what it means. Moving a
// declaration, or renaming a parameter or a type that is not exported, is therefore no change.
import { load, ts } from './declarations.js'

const { SyntaxKind, SymbolFlags, ModifierFlags } = ts

// Which way the values of a type go: to the user's program, from it, or not known.
const [GIVEN, TAKEN, EITHER] = [1, -1, 0]

const MODIFIERS = ModifierFlags.Readonly | ModifierFlags.Abstract | ModifierFlags.NonPublicAccessibilityModifier

const textOf = (node) => node?.getText().replace(/\s+/g, ' ').slice(0, 120) ?? 'nothing'
const isOptional = (node) => Boolean(node.questionToken ?? node.dotDotDotToken)
const isShape = (node) => ts.isClassDeclaration(node) || ts.isInterfaceDeclaration(node) || ts.isTypeLiteralNode(node)
const changed = (place, was, is) => [`${place} was ${textOf(was)}, and is ${textOf(is)}`]

function childrenOf(node) {
  const children = []
  node.forEachChild((child) => void children.push(child))
  return children
}

/** One side of the comparison. */
class Side {
  constructor(snapshot) {
    Object.assign(this, load(snapshot))
  }

  declarationsOf(symbol) {
    return (symbol?.flags & SymbolFlags.Alias ? this.checker.getAliasedSymbol(symbol) : symbol)?.declarations ?? []
  }

  /** What a reference names, unless that is outside the package. */
  target(node) {
    const name = node.typeName ?? node.exprName ?? node.qualifier ?? node.expression
    return name && this.declarationsOf(this.checker.getSymbolAtLocation(name))[0]
  }

  /** Looks through parentheses, and through an alias that only gives a name. `ErrorCode` has a rule of its own. */
  unfold(node) {
    if (ts.isParenthesizedTypeNode(node)) return this.unfold(node.type)
    const target = ts.isTypeReferenceNode(node) && this.target(node)
    const isPlain = target && ts.isTypeAliasDeclaration(target) && !target.typeParameters
    return isPlain && target.name.text !== 'ErrorCode' ? this.unfold(target.type) : node
  }

  isTypeParameter(node) {
    const target = ts.isTypeReferenceNode(node) && this.target(node)
    return Boolean(target) && ts.isTypeParameterDeclaration(target)
  }

  /** The default of the class's type parameter that a type names. */
  defaultOf(node) {
    return this.isTypeParameter(node) && isShape(this.target(node).parent) ? this.target(node).default : undefined
  }

  choicesOf(node) {
    const type = this.unfold(node)
    return ts.isUnionTypeNode(type) ? type.types.flatMap((choice) => this.choicesOf(choice)) : [type]
  }

  /** Whether a type is a method's result and is the method's own class, for which `this` can stand. */
  namesOwnClass(node) {
    const owner = ts.isMethodDeclaration(node.parent) && node.parent.type === node && node.parent.parent
    if (!owner || !ts.isTypeReferenceNode(node) || this.target(node) !== owner) return false
    return (owner.typeParameters ?? []).every((one, at) => this.target(node.typeArguments?.[at] ?? node) === one)
  }

  basesOf(shape) {
    return shape.heritageClauses?.find(({ token }) => token === SyntaxKind.ExtendsKeyword)?.types ?? []
  }

  /** Its bases, and theirs in turn. A class may come between a class and its base. */
  ancestorsOf(shape) {
    const above = (base) => (this.target(base) && isShape(this.target(base)) ? this.ancestorsOf(this.target(base)) : [])
    return this.basesOf(shape).flatMap((base) => [base, ...above(base)])
  }

  /** The declarations of each member by its name, inherited ones included. */
  membersOf(shape) {
    const own = new Map()
    for (const member of shape.members) {
      const flags = ts.getCombinedModifierFlags(member)
      if (flags & ModifierFlags.Private || (member.name && ts.isPrivateIdentifier(member.name))) continue
      const name = `${flags & ModifierFlags.Static ? 'static ' : ''}${member.name?.getText() ?? SyntaxKind[member.kind]}`
      own.set(name, [...(own.get(name) ?? []), member])
    }
    const bases = this.basesOf(shape).map((base) => this.target(base))
    return new Map([...bases.flatMap((base) => (base && isShape(base) ? [...this.membersOf(base)] : [])), ...own])
  }
}

/** Each method takes a released node and a built one, and gives their differences as sentences. */
class Comparison {
  /** The pairs of declarations that have been compared or are being compared, which ends a recursive type. */
  #known = new Map()

  constructor(released, built) {
    this.was = new Side(released)
    this.is = new Side(built)
  }

  entry(entry) {
    const [was, is] = [this.was, this.is].map(({ checker, entries }) => {
      const module = entries.get(entry)
      const values = module ? checker.getTypeOfSymbol(module).getProperties() : []
      const exports = module ? checker.getExportsOfModule(module) : []
      return { values: values.map(({ name }) => name), exports: new Map(exports.map((one) => [one.name, one])) }
    })
    return [...was.exports].flatMap(([name, symbol]) => {
      if (!is.exports.has(name)) return [`${name} is no longer exported by ${entry}`]
      if (was.values.includes(name) && !is.values.includes(name)) return [`${name} is only a type in ${entry}`]
      const [before, after] = [this.was.declarationsOf(symbol), this.is.declarationsOf(is.exports.get(name))]
      if (before.length === 0) throw new Error(`The snapshot does not declare ${name}`)
      return this.eachAmong(before, after, name, (a, b) => this.declaration(a, b, EITHER))
    })
  }

  /** For overloads and the parts of a union: each of `before` needs its like in `after`, in any order. */
  eachAmong(before, after, place, compare) {
    return before.flatMap((was, at) => {
      const likely = after[at] ?? after[0]
      const differences = likely ? compare(was, likely) : [`${place} is gone`]
      const isElsewhere = () => after.some((is) => is !== likely && compare(was, is).length === 0)
      return differences.length === 0 || isElsewhere() ? [] : differences
    })
  }

  once(was, is, way, compare) {
    const key = [was, is]
      .map((node) => `${node.getSourceFile().fileName}:${node.pos}:${node.end}:${node.kind}:${way}`)
      .join()
    if (!this.#known.has(key)) this.#known.set(key, []).set(key, compare())
    return this.#known.get(key)
  }

  declaration(was, is, way) {
    return this.once(was, is, way, () => {
      const place = was.name.getText()
      if (isShape(was) && isShape(is)) {
        // pulka makes the instances of its classes, whichever way they go afterwards.
        const members = this.shape(was, is, ts.isClassDeclaration(was) ? EITHER : way, place)
        return [...this.generics(was, is, place), ...members]
      }
      if (was.kind !== is.kind) return changed(place, was, is)
      if (ts.isFunctionDeclaration(was)) return this.signature(was, is, GIVEN, place)
      const grows = place === 'ErrorCode' ? EITHER : way
      return [...this.generics(was, is, place), ...this.type(was.type, is.type, grows, place)]
    })
  }

  generics({ typeParameters: before = [] }, { typeParameters: after = [] }, place) {
    const added = after.slice(before.length).filter((one) => !one.default)
    return [
      ...added.map((one) => `${place} needs the new type parameter ${textOf(one)}`),
      ...before.flatMap((was, at) => {
        if (!after[at]) return [`${place} has lost the type parameter ${textOf(was)}`]
        const fallback = was.default ? this.type(was.default, after[at].default, EITHER, place) : []
        return [...this.type(was.constraint, after[at].constraint, EITHER, place), ...fallback]
      }),
    ]
  }

  shape(was, is, way, place) {
    const [before, after] = [this.was.membersOf(was), this.is.membersOf(is)]
    const added = way === TAKEN ? [...after].filter(([name, [one]]) => !before.has(name) && !isOptional(one)) : []
    // A base that is outside the package, or that takes type arguments, means more than its listed members.
    const bases = this.was.basesOf(was).filter((base) => base.typeArguments || !this.was.target(base))
    const names = bases.map((base) => base.expression.getText())
    const kept = this.is.ancestorsOf(is).filter((base) => names.includes(base.expression.getText()))
    return [
      ...added.map(([name]) => `${place}.${name} is new, and required`),
      ...this.eachAmong(bases, kept.length > 0 ? kept : this.is.basesOf(is), `The base of ${place}`, (a, b) =>
        this.type(a, b, way, place),
      ),
      ...[...before].flatMap(([name, members]) => {
        const inner = `${place}.${name}`
        return this.eachAmong(members, after.get(name) ?? [], inner, (a, b) => this.member(a, b, way, inner))
      }),
    ]
  }

  member(was, is, way, place) {
    const [before, after] = [was, is].map(
      (one) => `${one.kind} ${isOptional(one)} ${ts.getCombinedModifierFlags(one) & MODIFIERS}`,
    )
    if (before !== after) return changed(place, was, is)
    return was.parameters ? this.signature(was, is, way, place) : this.type(was.type, is.type, way, place)
  }

  signature(was, is, way, place) {
    const result = way || GIVEN
    // A function of the user's may ignore a new argument.
    const added = is.parameters.slice(was.parameters.length).filter((one) => result === GIVEN && !isOptional(one))
    return [
      ...this.generics(was, is, place),
      ...added.map((one) => `${place} needs the new parameter ${textOf(one)}`),
      ...was.parameters.flatMap((before, at) => {
        const after = is.parameters[at]
        const fits = after && !before.dotDotDotToken === !after.dotDotDotToken
        if (!fits || (isOptional(before) && !isOptional(after))) return changed(place, before, after)
        return this.type(before.type, after.type, -result, place)
      }),
      ...this.type(was.type, is.type, result, place),
    ]
  }

  type(before, after, way, place) {
    if (!before || !after) return before === after ? [] : changed(place, before, after)
    const [was, is] = [this.was.unfold(before), this.is.unfold(after)]
    return this.once(was, is, way, () => {
      if (ts.isUnionTypeNode(was) || ts.isUnionTypeNode(is)) return this.union(was, is, way, place)
      if (ts.isThisTypeNode(is) && this.was.namesOwnClass(was)) return []
      // To a program that does not give it, a new type parameter is its default.
      const fallback = this.is.defaultOf(is)
      if (fallback && !this.isSameParameter(was, is)) return this.type(was, fallback, way, place)
      if (was.kind !== is.kind) return changed(place, was, is)
      if (isShape(was)) return this.shape(was, is, way, place)
      if (ts.isFunctionLike(was)) return this.signature(was, is, way, place)
      if (this.was.target(was) || this.is.target(is)) return this.reference(was, is, way, place)
      if (ts.isTypeParameterDeclaration(was)) return this.type(was.constraint, is.constraint, way, place)
      if (ts.isNamedTupleMember(was) && isOptional(was) === isOptional(is)) {
        return this.type(was.type, is.type, way, place)
      }
      const [inWas, inIs] = [childrenOf(was), childrenOf(is)]
      const isLeafChanged = inWas.length === 0 && (was.text ?? was.kind) !== (is.text ?? is.kind)
      if (inWas.length !== inIs.length || was.operator !== is.operator || isLeafChanged) return changed(place, was, is)
      return inWas.flatMap((child, at) => this.type(child, inIs[at], way, place))
    })
  }

  /** Whether two types name the type parameter at the same place of a class, or of a function. */
  isSameParameter(was, is) {
    if (!this.was.isTypeParameter(was) || !this.is.isTypeParameter(is)) return false
    const [before, after] = [this.was.target(was), this.is.target(is)]
    const position = (one) => one.parent.typeParameters?.indexOf(one) ?? one.name.text
    return position(before) === position(after) && isShape(before.parent) === isShape(after.parent)
  }

  /** No choice may go, and what pulka gives may not get a new one. */
  union(was, is, way, place) {
    const [before, after] = [this.was.choicesOf(was), this.is.choicesOf(is)]
    const compare = (a, b) => this.type(a, b, way, place)
    const lost = this.eachAmong(before, after, place, compare)
    if (lost.length > 0 || way !== GIVEN) return lost
    const added = after.filter((b) => before.every((a) => compare(a, b).length > 0))
    return added.map((choice) => `${place} may now be ${textOf(choice)}`)
  }

  reference(was, is, way, place) {
    const [before, after] = [this.was.target(was), this.is.target(is)]
    if (!before || !after) return changed(place, was, is)
    if (ts.isTypeParameterDeclaration(before) || ts.isTypeParameterDeclaration(after)) {
      return this.isSameParameter(was, is) ? [] : changed(place, was, is)
    }
    const [given = [], givenNow = []] = [was.typeArguments, is.typeArguments]
    // What pulka gives may have become a subclass of what it was. That base is then compared.
    const bases = way === GIVEN && ts.isClassDeclaration(after) ? this.is.basesOf(after) : []
    const base = bases.find((one) => one.expression.getText() === before.name.getText())
    const passed = base?.typeArguments?.map(
      (one) => givenNow[after.typeParameters?.indexOf(this.is.target(one))] ?? one,
    )
    return [
      ...this.declaration(before, base ? this.is.target(base) : after, way),
      ...given.flatMap((argument, at) => this.type(argument, (passed ?? givenNow)[at], way, place)),
    ]
  }
}

/** Takes two snapshots, and gives a sentence for each thing that could break a program written against the first. */
export function breaks(released, built) {
  const comparison = new Comparison(released, built)
  return [...new Set([...comparison.was.entries.keys()].flatMap((entry) => comparison.entry(entry)))]
}
