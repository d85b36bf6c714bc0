/** The format of the folders that this version writes. */
export const FORMAT = 3

/** What a tool says before it upgrades a folder. */
export function upgradeNotice(what: string, format: number): string {
  return `Upgrading ${what} from format ${format} to format ${FORMAT}. Earlier versions of pulka cannot open that.`
}
