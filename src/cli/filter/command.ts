import { Command, InvalidArgumentError, Option } from "commander";
import { addFileFlags } from "../common/file-flags.js";
import { flag, listFlag } from "../common/flags.js";
import { DEFAULT_FILTER, type FilterFlags } from "./flags.js";

const HELP = `
Filters (type:field=value,...; frequencies are fractions of Nyquist unless sampleRateHz is given):
  adaptive                     needs no width; also maxBurst=10, maxBurstMs=60000, maxWidth=300,
                               axis=time, warmup=grow
  hampel                       replaces outliers only; also width=7, threshold=3
  rm:width=41                  repeated median; also minNonNAs=5, axis=time, warmup=grow,
                               clamp=true, windowMs=60000
  lms:width=21                 least median of squares; so too lts (also h=15), lqd and dr;
                               also minNonNAs=5, warmup=grow, clamp=true
  median:width=9               running median; also windowMs=60000
  none                         the level is the value
  butter:order=4,cutoff=0.1    also band=high|pass|stop, cutoff=0.5,40, sampleRateHz=360
  cheby1:order=4,rippleDb=1,cutoff=0.1
  notch:frequency=50,q=30,sampleRateHz=360
  fir1:order=40,cutoff=0.1     fir2:order=40,f=0,0.2,0.3,1,m=1,1,0,0
  ma:b=0.5,0.5                 arma:b=0.2,a=1,-0.8; zpg and sos; or any of these as JSON

Alerts (field=value,... or JSON; also name=NAME):
  below=90,forMs=15000         also above=, clearAt=, clearForMs=, of=level|slope|value
  below=5,withinMs=3600000     the level forecast that far ahead; needs axis=time
  unchangedMs=600000           the value stays the same
  missing,forMs=20000          rows come, but are missing
  quietMs=60000                a longer pause between rows

Examples:
  steadyline filter vitals.csv --column SpO2 --filter adaptive --alert below=90,forMs=15000
  steadyline filter vitals.csv --column HR --filter rm:width=41 --plot hr.svg > hr.csv
  steadyline filter ecg.csv -c MLII -f butter:order=4,cutoff=40,sampleRateHz=360 --filtfilt
  tail -f sensor.log | steadyline filter -f median:width=5 -f rm:width=21`;

function parsePeriod(text: string): number {
  const period = Number(text);
  if (period > 0 && Number.isFinite(period)) return period;
  throw new InvalidArgumentError("Use a number above 0, such as 360.");
}

export function filterCommand(): Command {
  const command = new Command("filter")
    .summary("filter a column of a file or a pipe, with no server")
    .description("Filter a column of a file or a pipe, and print time,value,level,slope as CSV.")
    .argument("[file]", "a recording (CSV, JSON, xlsx, EDF, WFDB, …); - or nothing for standard input")
    .addOption(
      listFlag("-c, --column <name>", "the column, by name or number; needed if several hold numbers"),
    )
    .addOption(
      listFlag("-f, --filter <spec>", `the filter; repeat it for a chain (default: ${DEFAULT_FILTER})`),
    )
    .addOption(
      flag("--wrap <period>", "the values are angles with this period, such as 360").argParser(parsePeriod),
    )
    .addOption(flag("--counter", "the values are a meter's readings: filter their rise per second"))
    .addOption(
      listFlag("--alert <rule>", "try an alert: adds the column alert, and a summary; may be repeated"),
    )
    .addOption(flag("--flags", "add the column flag: missing, outlier or ok"))
    .addOption(
      flag("--centred", "estimate at the centre of rm's window, with no lag; reads the whole series first"),
    )
    .addOption(new Option("--centered").implies({ centred: true }).hideHelp())
    .addOption(
      flag(
        "--filtfilt",
        "run linear filters forwards and backwards, with no lag; reads the whole series first",
      ),
    )
    .addOption(
      flag(
        "--time-format <format>",
        "write times as text (ISO 8601, time of day or seconds), or in milliseconds",
      )
        .choices(["text", "ms"])
        .default("text"),
    )
    .addOption(flag("--plot <file.svg>", "also draw the series and its level"));
  return addFileFlags(command)
    .addHelpText("after", HELP)
    .action(async (path: string | undefined, flags: FilterFlags) => {
      const { filterFile } = await import("./filter-file.js");
      await filterFile(path, flags);
    });
}
