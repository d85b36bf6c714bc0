// Random values for `include`: as plain data, as calls, and what they mean.
// A value is named for the field whose type it has, as in `price$3`, so the model compares it as it does that field.
import { fieldsOf } from './world.js'

export const typeOf = (name) => (name.includes('$') ? name.split('$')[0] : name)

const NUMBERS = ['rank', 'price', 'big', 'no']
const LISTS = ['tags', 'sizes']

/** `join(store, depth)` gives a random relation with its steps, and whether it is a list. */
export function valueGenerator({ random: { below }, values: { pick, make } }, join) {
  let count = 0

  function field(store, earlier) {
    const names = [...fieldsOf(store).filter((name) => name !== 'id' && name !== 'place'), ...earlier]
    const name = pick(...names)
    return { op: 'field', name, type: typeOf(name) }
  }

  function ofRelatives(store, depth) {
    const [relation, isList] = join(store, depth)
    const own = (relation.values ?? []).map(([name]) => name)
    if (!isList || below(4) === 0) {
      const of = depth < 1 && below(3) === 0 ? ofRelatives(relation.store, depth + 1) : field(relation.store, own)
      return { op: 'first', relation, isList, of, type: of.type }
    }
    const { name, type } = field(relation.store, own)
    const kinds = [['count', 'rank'], ...(LISTS.includes(type) ? [] : [[pick('min', 'max'), type]])]
    const [kind, result] = pick(
      ...kinds,
      ...(NUMBERS.includes(type)
        ? [
            ['sum', type],
            ['avg', 'price'],
          ]
        : []),
    )
    return { op: 'total', relation, ask: [kind, name], type: result }
  }

  function value(store, earlier, depth, level = 0) {
    const first = depth < 2 && below(2) === 0 ? ofRelatives(store, depth) : field(store, earlier)
    if (below(3) === 0 || LISTS.includes(first.type)) return first
    if (first.type === 'at')
      return { op: 'startOf', of: first, period: pick('year', 'month', 'week'), hours: pick(0, -5, 9), type: 'at' }
    if (!NUMBERS.includes(first.type)) {
      const present = () => make[first.type]() ?? present()
      return { op: 'orElse', of: first, other: { op: 'value', value: present() }, type: first.type }
    }
    const found = level < 2 ? value(store, earlier, depth, level + 1) : first
    const literal = pick(0, 2, -0.75, 3n)
    const other = NUMBERS.includes(found.type)
      ? found
      : { op: 'value', value: literal, type: literal === 3n ? 'big' : 'price' }
    // The product of several bigints could pass 128 bits.
    const op = pick(
      'plus',
      'minus',
      first.type === 'big' && other.type === 'big' ? 'plus' : 'times',
      'dividedBy',
      'orElse',
      'round',
      'abs',
    )
    if (op === 'round' || op === 'abs')
      return {
        op,
        of: first,
        digits: first.type === 'big' ? 0 : below(3),
        type: first.type === 'big' ? 'big' : 'price',
      }
    const types = [first.type, other.type]
    const isExact = op !== 'dividedBy' && !types.includes('price')
    return {
      op,
      of: first,
      other,
      type: isExact && types.includes('big') ? 'big' : isExact && op === 'orElse' ? 'rank' : 'price',
    }
  }

  /** A few values with their names. Each may use those before it. */
  return (store, depth) => {
    const values = []
    for (let left = 1 + below(3 - depth); left > 0; left--) {
      const made = value(
        store,
        values.map(([name]) => name),
        depth,
      )
      values.push([`${made.type}$${count++}`, made])
    }
    return values
  }
}

/** `follow(entity, relation)` gives the query on those relatives. */
export function buildValue(entity, value, follow) {
  const { op, of, other, relation } = value
  if (op === 'field') return entity.field(value.name)
  if (op === 'value') return value.value
  if (op === 'total') return follow(entity, relation)[value.ask[0]](value.ask[1])
  if (op === 'first') {
    const relatives = follow(entity, relation)
    return buildValue(value.isList ? relatives.first() : relatives, of, follow)
  }
  const first = buildValue(entity, of, follow)
  if (op === 'startOf') {
    const timeZone = `Etc/GMT${value.hours > 0 ? '-' : '+'}${Math.abs(value.hours)}`
    return first.startOf(value.period, { timeZone })
  }
  return first[op](other ? buildValue(entity, other, follow) : value.digits)
}

const CALCULATIONS = {
  plus: (a, b) => a + b,
  minus: (a, b) => a - b,
  times: (a, b) => a * b,
  dividedBy: (a, b) => (b === 0 ? null : a / b),
}

function startOf(date, { period, hours }) {
  const local = new Date(date.getTime() + hours * 3_600_000)
  const [year, month] = [local.getUTCFullYear(), period === 'year' ? 0 : local.getUTCMonth()]
  const day = period === 'week' ? local.getUTCDate() - ((local.getUTCDay() + 6) % 7) : 1
  return new Date(Date.UTC(year, month, day, -hours))
}

function round(number, digits) {
  const scaled = Math.abs(number) * 10 ** digits
  return scaled >= 2 ** 52 ? number : (Math.sign(number) * Math.round(scaled)) / 10 ** digits
}

/** What a value is for a row that has the earlier ones. `fromRelatives` gives that for one which follows a relation. */
export function evaluate(value, row, fromRelatives) {
  const { op, type } = value
  if (op === 'field') return row[value.name]
  if (op === 'value') return value.value
  if (value.relation) return fromRelatives(value, row)
  const convert = type === 'big' ? BigInt : NUMBERS.includes(type) ? Number : (same) => same
  const [first, second] = [value.of, value.other].map((operand) => {
    const found = operand ? evaluate(operand, row, fromRelatives) : null
    return found === null ? null : convert(found)
  })
  if (op === 'orElse') return first ?? second
  if (first === null) return null
  if (op === 'startOf') return startOf(first, value)
  if (op === 'abs') return first < 0 ? -first : first
  if (op === 'round') return type === 'big' ? first : round(first, value.digits)
  return second === null ? null : CALCULATIONS[op](first, second)
}
