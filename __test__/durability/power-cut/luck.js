// What one power cut spares. Cuts differ: one loses nearly all that it may, another a single write.

const ODDS = [0, 0.1, 0.5, 0.9, 0.98, 1]

export function luckOf({ below, fraction }) {
  const pick = () => ODDS[below(ODDS.length)]
  const [entries, writes, filesDiffer] = [pick(), pick(), below(2) === 0]
  const toss = () => below(2) === 0
  return {
    toss,
    keepsEntry: () => fraction() < entries,
    /** Gives the fate of one change of a file after another. */
    forFile() {
      const odds = filesDiffer ? pick() : writes
      return () => (fraction() < odds ? 'kept' : odds > 0 && toss() ? 'torn' : 'dropped')
    },
    /** Gives whether one sector of a torn write after another is kept. */
    forSectors() {
      const odds = [0.5, 0.9, 0.998][below(3)]
      return () => fraction() < odds
    },
  }
}

export const LOSES_NOTHING = { keepsEntry: () => true, forFile: () => () => 'kept' }
