/** Text that is the same for an entity and for a plain object with its members. */
export const spell = (result) =>
  JSON.stringify(result ?? null, (_, value) => {
    if (typeof value === 'bigint') return `${value}n`
    return value instanceof Set ? [...value] : value
  })
