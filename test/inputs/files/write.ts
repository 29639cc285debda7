import { deflateRawSync } from "node:zlib";

export const PATIENT = "MCH-0234567 F 02-MAY-1951 Haagse_Harry";

/**
 * An EDF or BDF file. Each signal has `records`, the digital samples of each data record, or for annotations
 * their text.
 */
export function edf(
  signals,
  { bdf = false, variant = "", date = "14.03.26", seconds = 1, count = undefined } = {},
) {
  const pad = (value, width) => `${value}`.padEnd(width);
  const each = (width, textOf) => signals.map((signal) => pad(textOf(signal), width)).join("");
  const size = bdf ? 3 : 2;
  const lengthOf = ({ records, claimed }) =>
    claimed ?? (typeof records[0] === "string" ? 10 : records[0].length);
  const header = [
    bdf ? "\xffBIOSEMI" : pad(0, 8),
    pad(PATIENT, 80),
    pad("Startdate 14-MAR-2126 Haagse_Harry", 80),
    `${date}08.00.00${pad(256 * (signals.length + 1), 8)}${pad(variant, 44)}`,
    `${pad(count ?? signals[0].records.length, 8)}${pad(seconds, 8)}${pad(signals.length, 4)}`,
    each(16, ({ name }) => name),
    each(80, () => ""),
    each(8, () => "uV"),
    ...[0, 1, 2, 3].map((at) => each(8, ({ range = [-100, 100, -100, 100] }) => range[at])),
    each(80, () => ""),
    each(8, lengthOf),
    each(32, () => ""),
  ];
  const data = signals[0].records.flatMap((_, index) =>
    signals.map(({ records }) => {
      const record = records[index];
      if (typeof record === "string") return Buffer.from(record.padEnd(10 * size, "\0"));
      const bytes = Buffer.alloc(record.length * size);
      for (const [at, sample] of record.entries()) bytes.writeIntLE(sample, at * size, size);
      return bytes;
    }),
  );
  return Buffer.concat([Buffer.from(header.join(""), "latin1"), ...data]);
}

/** A zip archive of deflated entries. Its checksums are left at 0. */
export function zip(entries: Record<string, string | Buffer>) {
  const [locals, directory] = [[], []];
  let offset = 0;
  for (const [name, content] of Object.entries(entries)) {
    const packed = deflateRawSync(content, { level: 1 });
    const shared = Buffer.alloc(26);
    shared.writeUInt16LE(8, 4);
    shared.writeUInt32LE(packed.length, 14);
    shared.writeUInt16LE(name.length, 22);
    const place = Buffer.alloc(14);
    place.writeUInt32LE(offset, 10);
    locals.push(Buffer.from("PK\x03\x04"), shared, Buffer.from(name), packed);
    directory.push(Buffer.from("PK\x01\x02\0\0"), shared, place, Buffer.from(name));
    offset += 30 + name.length + packed.length;
  }
  const end = Buffer.from("PK\x05\x06".padEnd(22, "\0"));
  end.writeUInt32LE(offset, 16);
  return Buffer.concat([...locals, ...directory, end]);
}

/** A workbook. A cell is text, a number, `{days}` for a date or time, or null; a sheet may also be its XML, or "chart". */
export function xlsx(sheets: Record<string, unknown[][] | string>, { from1904 = false } = {}) {
  const cell = (value, address) => {
    if (value === null) return "";
    if (typeof value === "string") return `<c r="${address}" t="inlineStr"><is><t>${value}</t></is></c>`;
    return `<c r="${address}" s="${typeof value === "number" ? 0 : 1}"><v>${value.days ?? value}</v></c>`;
  };
  const row = (cells, at) =>
    `<row r="${at + 1}">${cells.map((value, column) => cell(value, `${"ABCDEF"[column]}${at + 1}`)).join("")}</row>`;
  const names = Object.keys(sheets);
  const typeOf = (name) =>
    `http://schemas.openxmlformats.org/officeDocument/2006/relationships/${sheets[name] === "chart" ? "chart" : "work"}sheet`;
  const tags = (make) => names.map(make).join("");
  return zip({
    "xl/workbook.xml": `<workbook><workbookPr date1904="${+from1904}"/><sheets>${tags((name, at) => `<sheet name="${name}" r:id="r${at}"/>`)}</sheets></workbook>`,
    "xl/_rels/workbook.xml.rels": `<Relationships>${tags((name, at) => `<Relationship Id="r${at}" Type="${typeOf(name)}" Target="worksheets/${at}.xml"/>`)}</Relationships>`,
    "xl/styles.xml": '<styleSheet><cellXfs><xf numFmtId="0"/><xf numFmtId="22"/></cellXfs></styleSheet>',
    ...Object.fromEntries(
      Object.values(sheets).map((rows, at) => [
        `xl/worksheets/${at}.xml`,
        `<worksheet><sheetData>${typeof rows === "string" ? rows : rows.map(row).join("")}</sheetData></worksheet>`,
      ]),
    ),
  });
}
