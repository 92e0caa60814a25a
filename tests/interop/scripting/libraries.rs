use super::check_scripts;

#[test]
fn cjson_encodes() {
    check_scripts(
        r#"
        return cjson.encode({1, 'two', true, false, cjson.null, {}, {a={1}}, {[2]=1}, {[1.5]=1}})
        return cjson.encode({0.1, 1/3, 1e14, 1e13, 123456789012345678, 1e-5, 0.0001, -2.5e300, 0, 99999999999999.9})
        return cjson.encode('"\\/\b\t\n\f\r\0\1\11\127\200')
        return cjson.encode({a=1, b=2, c=3, name='x', [7]=0})
        return cjson.encode(nil)
        return cjson.encode()
        return cjson.encode(1, 2)
        return cjson.encode(0/0)
        return cjson.encode({f=type})
        return cjson.encode({[true]=1})
        return cjson.encode({[20]=1})
        local t = {} t[1] = t return cjson.encode(t)
        local c = cjson.new() return {{c.encode_sparse_array(true)}, c.encode({[20]=1}), {cjson.encode_sparse_array()}}
        local c = cjson.new() return {c.encode_number_precision(3), c.encode({3.14159, 1234}), c.encode_keep_buffer()}
        local c = cjson.new() c.encode_max_depth(1) return c.encode({{}})
        local c = cjson.new() return {c.encode_invalid_numbers('null'), c.encode(1/0), c.encode_invalid_numbers(true), c.encode(-1/0)}
        return cjson.encode_number_precision(15)
        return cjson.encode_keep_buffer('what')
        return cjson.decode_max_depth(1, 2)
        return {cjson._NAME, cjson._VERSION}
        "#,
    );
}

#[test]
fn cjson_decodes() {
    let texts = r#"
        [1, -2.5e1, "a\n\"\/\u00e9\ud83d\ude00", true, false, null, {"k": {"l": []}}] ; {"a":1,"b":2,"c":3} ; 12 ; 1. ; 01
        +1 ; 0x1F ; -0x10 ; 1e ; 1e+2 ; .5 ; - ; [1,] ; [1 2] ; {"a" 1} ; {"a":1,} ; {1:2} ; {"a":1 ; ] ; 1 2 ; tru ; nul
        "open ; "a\x" ; "\u12" ; "\ud83d" ; "\ude00" ; 'single' ; [ ; : ;  ; [inf] ; -Infinity ; NaN ; nix ; -x"#;
    for decoder in ["local c = cjson", "local c = cjson.new() c.decode_invalid_numbers(false)"] {
        let script =
            |text: &str| format!("{decoder} return cjson.encode((c.decode([=[{} ]=])))\n", text.trim());
        check_scripts(&texts.split([';', '\n']).map(script).collect::<String>());
    }
    check_scripts(
        r"
        return cjson.decode(string.rep('[', 1001))
        return #cjson.encode(cjson.decode(string.rep('[', 1000) .. string.rep(']', 1000)))
        return cjson.decode('1\0')
        return cjson.decode({})
        return cjson.decode('null') == cjson.null
        ",
    );
}

#[test]
fn cmsgpack_packs_and_unpacks() {
    check_scripts(
        r"
        return cmsgpack.pack(nil, true, false, 1.5, 0.1, 1/0, 1e30, type, '', {}, {1, 2}, {a=1}, {[2]=1})
        local t = {} for _, n in ipairs{0, 5, 7, 8, 15, 16, 31, 32, 53, 62} do t[#t+1] = cmsgpack.pack(2^n - 1, 2^n, -2^n, -2^n - 1) end return t
        local t = {} for _, n in ipairs{31, 32, 255, 256, 65535, 65536} do t[#t+1] = cmsgpack.pack(('x'):rep(n)):sub(1, 5) end return t
        local t, m = {}, {} for i = 1, 16 do t[i], m[-i] = i, i end return {cmsgpack.pack(t), cmsgpack.pack(m):sub(1, 3)}
        local t = {} t[1] = t return cmsgpack.pack(t)
        return cmsgpack.pack()
        return cjson.encode({cmsgpack.unpack(cmsgpack.pack(1, -1, -200, 300, -70000, 2^40, -2^40, 1.5, 0.1, ('x'):rep(40), {a={true}}))})
        return {cmsgpack.unpack('\220\0\1\1\221\0\0\0\1\2\218\0\1a')}
        return {cmsgpack.unpack('')}
        return {cmsgpack.unpack_one('\1\2\3')}
        return {cmsgpack.unpack_one('\1\2\3', 2)}
        return {cmsgpack.unpack_limit('\1\2\3', 2)}
        return {cmsgpack.unpack_limit('\1\2\3', 0, 1)}
        return {cmsgpack.unpack_one('\1', 5)}
        return {cmsgpack.unpack_one('\1', -1)}
        return cmsgpack.unpack('\221\255\255\255\255')
        return cmsgpack.unpack('\219\255\255\255\255')
        return cmsgpack.unpack('\193')
        return cmsgpack.unpack({})
        return (pcall(cmsgpack.unpack, '\129\192\1'))
        return (pcall(cmsgpack.unpack, ('\145'):rep(100000)))
        ",
    );
}

#[test]
fn bit_works_on_32_bits() {
    check_scripts(
        r"
        return {bit.tobit(2^32 + 5), bit.tobit(2^31), bit.tobit(1.5), bit.tobit(2.5), bit.tobit('7'), bit.bnot(0)}
        return {bit.band(7, 6, 12), bit.bor(1, 2, 4), bit.bxor(5, 1), bit.band(-1), bit.bswap(0x12345678)}
        return {bit.lshift(1, 31), bit.lshift(1, 33), bit.rshift(-1, 4), bit.arshift(-256, 4), bit.rol(-2, 36), bit.ror(1, 1)}
        return {bit.tohex(255), bit.tohex(-1, 4), bit.tohex(255, -2), bit.tohex(1, 20), bit.tohex(1, 0), bit.tohex(65535, -2^31)}
        return bit.band(1, 'x')
        return bit.lshift(1)
        ",
    );
}

#[test]
fn struct_packs_and_unpacks() {
    check_scripts(
        r"
        return struct.pack('bB>hH<iI>lL T i3 I16', -1, 255, -2, 2, -3, 3, -4, 2^53, 5, -6, 7)
        return struct.pack('>f d x c2 c0 s c', 1.5, 0.1, 'abc', 'de', 'fg', 'h')
        return {struct.pack('!4 b i b d', 1, 2, 3, 4), struct.size('!bdbh'), struct.size('bi3c5x')}
        return {struct.unpack('bB>hH<i3I', '\255\255\255\254\0\2\253\255\255\1\0\0\0')}
        return {struct.unpack('Bc0sxc2', '\2abcd\0-ef')}
        return tostring(struct.unpack('>d', struct.pack('>xd', 0.1), 2)) .. struct.unpack('f', struct.pack('f', 1.5))
        return struct.unpack('i', 'abc')
        return struct.unpack('b', 'abc', 9)
        return struct.unpack('b', 'abc', 0)
        return struct.unpack('s', 'abc')
        return struct.unpack('c0', 'abc')
        return struct.unpack('bc0', '\255abc')
        return struct.pack('c5', 'abc')
        return struct.pack('i', 'x')
        return struct.pack('?')
        return struct.pack('i33', 1)
        return struct.pack('!3')
        return struct.size('c99999999999')
        return struct.size('s')
        return struct.size('c0')
        ",
    );
}
